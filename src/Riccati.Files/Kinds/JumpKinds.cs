namespace Riccati.Files.Kinds;

/// <summary>Control of plants whose matrices jump at random or repeat.</summary>
internal static class JumpKinds
{
    private const string Auto = "inexact-newton, then newton";
    private const string Inexact = "Newton with steps only as accurate as the residual warrants";

    private static Key[] Keys =>
    [
        new("As", "one n x n matrix per mode, or per step of the period"), new("Bs", "n x m each"),
        new("Qs", "symmetric n x n each"), new("Cs", "p x n each, in place of Q = C'C", YieldsTo: "Qs"),
        new("Rs", "symmetric m x m each; default I"), new("Ss", "n x m each; default 0"),
        new("noiseAs", "one list like As per noise channel; default 0"), new("noiseBs", "one list like Bs per noise channel; default 0"),
        new("alpha", "start from alpha I; by default a safe start is found"),
    ];

    public static IEnumerable<Kind> All()
    {
        yield return Kind.Of(
            "jump-dare",
            "X(i) = sum Al'E Al + Q - K'(R + sum Bl'E Bl)K with E = sum P(i,j) X(j), X stabilizing in mean square",
            [new("P", "transition probabilities; each row sums to 1"), .. Keys],
            [
                (JumpDareMethod.Auto, Auto),
                (JumpDareMethod.Newton, "Newton with GMRES on the coupled Stein equations"),
                (JumpDareMethod.InexactNewton, Inexact),
                (JumpDareMethod.FixedPoint, "the Riccati recursion in all modes at once"),
                (JumpDareMethod.GaussSeidel, "the recursion mode by mode (Ivanov, 2011)"),
            ],
            data => new JumpDare(data.Matrix("P"), data.Matrices("As"), data.Matrices("Bs"), data.OptionalMatrices("Qs"))
            {
                Cs = data.OptionalMatrices("Cs"),
                Rs = data.OptionalMatrices("Rs"),
                Ss = data.OptionalMatrices("Ss"),
                NoiseAs = Noise(data, "noiseAs"),
                NoiseBs = Noise(data, "noiseBs"),
                Alpha = data.OptionalNumber("alpha"),
            },
            Describe);
        yield return Kind.Of(
            "periodic-dare",
            "X(t) = sum Al'X(t+1) Al + Q - K'(R + sum Bl'X(t+1) Bl)K, X periodic and stabilizing in mean square",
            Keys,
            [
                (PeriodicDareMethod.Auto, Auto),
                (PeriodicDareMethod.Newton, "Newton with GMRES, preconditioned by the monodromy matrix's Stein equation"),
                (PeriodicDareMethod.InexactNewton, Inexact),
                (PeriodicDareMethod.SuccessiveApproximation, "the Riccati recursion at all times at once"),
                (PeriodicDareMethod.Stein, "a periodic Stein equation per step, with the noise lagging (Dragan and Ivanov, 2015)"),
                (PeriodicDareMethod.ModifiedStein, "stein, with the gain's noise terms from the iterate before last"),
                (PeriodicDareMethod.GaussSeidel, "the recursion backwards through the period"),
            ],
            data => new PeriodicDare(data.Matrices("As"), data.Matrices("Bs"), data.OptionalMatrices("Qs"))
            {
                Cs = data.OptionalMatrices("Cs"),
                Rs = data.OptionalMatrices("Rs"),
                Ss = data.OptionalMatrices("Ss"),
                NoiseAs = Noise(data, "noiseAs"),
                NoiseBs = Noise(data, "noiseBs"),
                Alpha = data.OptionalNumber("alpha"),
            },
            Describe);
    }

    private static List<IReadOnlyList<Matrix<double>>>? Noise(Section data, string key) => data.Has(key) ? data.MatrixTable(key) : null;

    private static void Describe(JumpSolution solution, Outputs outputs) => outputs.Add("Ks", solution.Ks).Add("radius", solution.Radius).Add("Xs", solution.Xs);
}
