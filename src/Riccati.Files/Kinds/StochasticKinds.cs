namespace Riccati.Files.Kinds;

/// <summary>Control under multiplicative noise.</summary>
internal static class StochasticKinds
{
    public static IEnumerable<Kind> All()
    {
        yield return Kind.Of(
            "stochastic-care",
            "A'XE + E'XA + sum Ai'XAi + Q - K'(R + sum Bi'XBi)K = 0, X stabilizing in mean square",
            [
                new("A", "n x n"), new("B", "n x m"), new("As", "one n x n matrix per noise channel; default 0"), new("Bs", "one n x m matrix per noise channel; default 0"),
                new("Q", "n x n, with Q - S inv(R) S' semidefinite"), new("C", "p x n, in place of Q = C'C", YieldsTo: "Q"),
                new("R", "m x m, positive definite; default I"), new("S", "n x m; default 0"), new("E", "n x n, invertible; default I"),
                new("shifts", "for radi: hami (default), hami-c, proj or proj-c"), new("gainOnly", "true: radi keeps K but no factor of X"),
            ],
            [
                (StochasticCareMethod.Auto, "radi for a large sparse plant, otherwise newton"),
                (StochasticCareMethod.Newton, "dense Newton with preconditioned GMRES (Damm and Hinrichsen, 2001)"),
                (StochasticCareMethod.Radi, "low-rank RADI with real shifts (Guo and Liang, 2024)"),
            ],
            data => new StochasticCare(data.Matrix("A"), data.Matrix("B"), data.OptionalMatrix("Q"))
            {
                As = data.OptionalMatrices("As"),
                Bs = data.OptionalMatrices("Bs"),
                C = data.OptionalMatrix("C"),
                R = data.OptionalMatrix("R"),
                S = data.OptionalMatrix("S"),
                E = data.OptionalMatrix("E"),
                Shifts = Shifts(data),
                GainOnly = data.Flag("gainOnly"),
            },
            (solution, outputs) => outputs.Add("K", solution.K).Add("noiseRadius", solution.NoiseRadius).AddX(solution));
    }

    private static StochasticShifts Shifts(Section data) => data.Choice(
        "shifts", ("hami", StochasticShifts.Hamiltonian), ("hami-c", StochasticShifts.HamiltonianEachStep), ("proj", StochasticShifts.Projection), ("proj-c", StochasticShifts.ProjectionEachStep));
}
