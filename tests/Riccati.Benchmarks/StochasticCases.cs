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
        var ((A, B, C), random) = (Data.Plate(side), new Random(1));
        return new(A, B) { C = C, As = [Fluctuation(A)], Bs = [Fluctuation(B)], GainOnly = gainOnly };

        Matrix<double> Fluctuation(Matrix<double> M) => M.Map(entry => 1e-5 * random.NextDouble() * entry, Zeros.AllowSkip);
    }
}
