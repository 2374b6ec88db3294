namespace Riccati.Files.Kinds;

internal static class CoupledSteinKind
{
    public static Kind Create() => Kind.Of(
        "coupled-stein",
        "X_i = Q_i + A_i' (sum_j p_ij X_j) A_i for a mean-square stable jump system (Yu, Dong and Hu, 2024)",
        [new("As", "N matrices n x n"), new("P", "N x N, rows sum to 1"), new("Qs", "N semidefinite matrices"), new("Cs", "N factors, in place of Q = C'C", YieldsTo: "Qs")],
        [
            (CoupledSteinMethod.Auto, "low-rank-series if large and sparse, otherwise gmres"),
            (CoupledSteinMethod.Gmres, "GMRES, preconditioned by one Stein solve per mode"),
            (CoupledSteinMethod.FixedPoint, "X = Q + F(X), repeated"),
            (CoupledSteinMethod.OperatorSmith, "the paper's doubling of the operator"),
            (CoupledSteinMethod.OperatorSmithLr, "the same on factors; needs Cs"),
            (CoupledSteinMethod.LowRankSeries, "on factors, one term at a time; needs Cs"),
            (CoupledSteinMethod.SteinGaussSeidel, "a Stein solve for each mode in turn"),
            (CoupledSteinMethod.SteinJacobi, "the same, all from the previous sweep"),
        ],
        data => new CoupledStein(data.Matrices("As"), data.Matrix("P"), data.OptionalMatrices("Qs")) { Cs = data.OptionalMatrices("Cs") },
        (solution, outputs) => outputs.Add("trace", solution.Traces).Add("normF", solution.NormsF)
            .Add("Xs", solution.Xs ?? (solution.Zs![0].RowCount <= 200 ? [.. solution.Zs.Select(Z => Z.TransposeAndMultiply(Z))] : null)).Add("Zs", solution.Zs));
}
