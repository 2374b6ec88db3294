namespace Riccati.Benchmarks;

/// <summary>A square plate whose conductances and heaters fluctuate faintly.</summary>
internal static class StochasticCases
{
    public static IEnumerable<Case> All() =>
    [
        Plate("newton", 16, StochasticCareMethod.Newton, gainOnly: false),
        Plate("radi", 100, StochasticCareMethod.Radi, gainOnly: false),
        Plate("radi-gain", 100, StochasticCareMethod.Radi, gainOnly: true),
    ];

    private static Case Plate(string name, int side, StochasticCareMethod method, bool gainOnly) => new(
        $"stochastic/{name}/{side * side}",
        () => Solver(Problem(side, gainOnly), method),
        entry => $"{Case.Describe(Case.Time(Solver(Problem(side, gainOnly), method)))}, {entry.Memory()}");

    private static Func<Solution> Solver(StochasticCare problem, StochasticCareMethod method) => () => problem.Solve(method);

    private static StochasticCare Problem(int side, bool gainOnly)
    {
        var (n, random, build) = (side * side, new Random(1), Matrix<double>.Build);
        var A = build.SparseOfIndexed(n, n,
            from i in Enumerable.Range(0, n)
            from j in new[] { i - side, i - 1, i, i + 1, i + side }
            where j >= 0 && j < n && (j / side == i / side || j % side == i % side)
            select (i, j, (double)n * (i == j ? -4 : 1)));
        var B = build.Dense(n, 2, (i, j) => 4 * i / n == j ? 1 : 0);
        var C = build.Dense(2, n, (i, j) => 4 * j / n == i + 2 ? 1.0 / side : 0);
        return new(A, B) { C = C, As = [Fluctuation(A)], Bs = [Fluctuation(B)], GainOnly = gainOnly };

        Matrix<double> Fluctuation(Matrix<double> M) => M.Map(entry => 1e-5 * random.NextDouble() * entry, Zeros.AllowSkip);
    }
}
