namespace Riccati.Files.Kinds;

/// <summary>Decentralised and output feedback under one multiplicative noise.</summary>
internal static class WeaklyCoupledStochasticKinds
{
    private static readonly Key[] Plant =
    [
        new("A", "n x n"), new("B", "n x m"), new("C", "n x n, the noise on the state"), new("D", "n x m, the noise on the input"),
        new("Q", "n x n, symmetric of any sign"), new("R", "m x m, symmetric of any sign"),
    ];

    public static IEnumerable<Kind> All()
    {
        yield return Kind.Of(
            "weakly-coupled-stochastic",
            "A'X + XA + C'XC + Q - K'(R + D'XD)K = 0, X stabilizing in mean square, and the same for each subsystem",
            [.. Plant, new("sizes", "the states of each subsystem; default one subsystem"), new("uSizes", "the inputs of each subsystem")],
            [
                (WeaklyCoupledStochasticMethod.Auto, "newton; if that fails on a small problem, lmi"),
                (WeaklyCoupledStochasticMethod.Newton, "Newton from the decentralised gain (Mukaidani, Xu and Dragan)"),
                (WeaklyCoupledStochasticMethod.Lmi, "a semidefinite program, finished by Newton; n <= 31"),
                (WeaklyCoupledStochasticMethod.FixedPoint, "ordinary Riccati equations, for weak noise"),
                (WeaklyCoupledStochasticMethod.StochasticLyapunov, "generalized Lyapunov equations with a vanishing slack"),
                (WeaklyCoupledStochasticMethod.StandardLyapunov, "ordinary Lyapunov equations with the noise terms lagged"),
            ],
            data => new WeaklyCoupledStochastic(data.Matrix("A"), data.Matrix("B"), data.Matrix("C"), data.Matrix("D"), data.Matrix("Q"), data.Matrix("R"))
            {
                Sizes = data.OptionalIntegers("sizes"),
                USizes = data.OptionalIntegers("uSizes"),
            },
            (solution, outputs) => outputs.Add("K", solution.K).Add("cost", solution.Cost).Add("Kbar", solution.Kbar).Add("costBar", solution.CostBar)
                .Add("noiseRadius", solution.NoiseRadius).AddX(solution).Add("Xbar", solution.Xbar));

        yield return Kind.Of(
            "stochastic-output-feedback",
            "u = -K E x that minimises the mean cost of dx = (Ax + Bu) dt + (Cx + Du) dw",
            [
                .. Plant, new("E", "p x n, the output matrix, of full row rank") { IsOutput = true }, new("K0", "m x p, a guess that need not stabilize; default 0"),
                new("alpha", "a fixed step length for descent; default a line search"),
            ],
            [
                (StochasticOutputFeedbackMethod.Auto, "newton, then descent; descent if alpha is given"),
                (StochasticOutputFeedbackMethod.Descent, "scaled gradient steps (Mukaidani, Xu and Dragan)"),
                (StochasticOutputFeedbackMethod.Newton, "Newton on the gain, in a trust region"),
            ],
            data => new StochasticOutputFeedback(data.Matrix("A"), data.Matrix("B"), data.Matrix("C"), data.Matrix("D"), data.Matrix("Q"), data.Matrix("R"), data.Matrix("E"))
            {
                K0 = data.OptionalMatrix("K0"),
                Alpha = data.OptionalNumber("alpha"),
            },
            (solution, outputs) => outputs.Add("K", solution.K).Add("cost", solution.Cost).Add("noiseRadius", solution.NoiseRadius).AddX(solution).Add("S", solution.S));
    }
}
