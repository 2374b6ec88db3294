namespace Riccati.Files.Kinds;

/// <summary>The Gramians of descriptor models.</summary>
internal static class ProjectedKinds
{
    public static IEnumerable<Kind> All()
    {
        yield return Projected("projected-lyapunov", "AXE' + EXA' + Pl BB' Pl' = 0, X = Pr X Pr'", (A, E, B, structure, n1, Pr, gamma) => new ProjectedLyapunov(A, E, B) { Structure = structure, N1 = n1, Pr = Pr, Gamma = gamma });
        yield return Projected("projected-stein", "AXA' - EXE' + Pl BB' Pl' = 0, X = Pr X Pr'", (A, E, B, structure, n1, Pr, gamma) => new ProjectedStein(A, E, B) { Structure = structure, N1 = n1, Pr = Pr, Gamma = gamma });
    }

    private static Kind Projected(
        string name,
        string statement,
        Func<Matrix<double>, Matrix<double>, Matrix<double>, DescriptorStructure, int?, Matrix<double>?, double?, ProjectedProblem> create) => Kind.Of(
        name,
        statement,
        [
            new("A", "n x n"), new("E", "n x n, may be singular"), new("B", "n x m, not yet projected"),
            new("structure", "general (default), index-1 or mechanical"), new("n1", "the order of E11, or the number of positions"),
            new("Pr", "n x n, the right projector; computed by default"), new("gamma", "the Cayley parameter of the Smith methods"),
        ],
        [
            (ProjectedMethod.Auto, "low-rank-adi if large with a structure or Pr; otherwise schur"),
            (ProjectedMethod.GeneralizedSmith, "Smith's series on a factor, doubled at each step (Yu, Fan and Chu)"),
            (ProjectedMethod.Smith, "Smith's series on a factor, one term a step"),
            (ProjectedMethod.Schur, "dense, on the Schur form of the finite part"),
            (ProjectedMethod.LowRankAdi, "low-rank ADI with adaptive shifts, for a wide spectrum"),
        ],
        data => create(data.Matrix("A"), data.Matrix("E"), data.Matrix("B"), Structure(data), data.OptionalInteger("n1"), data.OptionalMatrix("Pr"), data.OptionalNumber("gamma")),
        (solution, outputs) => outputs.AddX(solution).Add("drift", solution.Drift));

    private static DescriptorStructure Structure(Section data) =>
        data.Choice("structure", ("general", DescriptorStructure.General), ("index-1", DescriptorStructure.Index1), ("mechanical", DescriptorStructure.Mechanical));
}
