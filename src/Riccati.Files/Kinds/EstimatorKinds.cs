namespace Riccati.Files.Kinds;

/// <summary>Filters that are smaller than their plant.</summary>
internal static class EstimatorKinds
{
    private const string Recursion = "with N: the projected Riccati recursion (Kim, Teixeira, Chandrasekar and Bernstein)";

    private static Key[] Keys =>
    [
        new("A", "n x n"), new("C", "p x n"), new("L", "q x n; L x is what is estimated"), new("V1", "covariance of the process noise, n x n"),
        new("V2", "that of the measurement noise, definite p x p; default I"), new("V12", "that between the two, n x p; default 0"),
        new("R", "weight of the error, definite q x q; default I"), new("N", "number of steps; absent for constant gains"),
        new("Q0", "with N: second moment of the first state"), new("form", "with N: one-step (default) or two-step"),
        .. "A C L V1 V2 V12 R".Split(' ').Select(name => new Key($"{name}s", $"with N: a repeating family in place of {name}")),
    ];

    public static IEnumerable<Kind> All()
    {
        yield return Kind.Of(
            "reduced-estimator",
            "xe+ = Ae xe + Be y of low order, with Ce xe the best prediction of L x",
            [
                .. Keys, new("order", "without N: states of the estimator; default q"), new("starts", "without N: starts of the search"),
                new("seed", "without N: seed of the random starts"), new("damping", "without N: share of the old iterate that a step keeps"),
            ],
            [
                (ReducedEstimatorMethod.Auto, "recursion with N; otherwise lyapunov, finished by quasi-Newton steps"),
                (ReducedEstimatorMethod.Recursion, Recursion),
                (ReducedEstimatorMethod.Augmented, "with N: regression on the joint moment of plant and estimator"),
                (ReducedEstimatorMethod.OptimalProjection, "without N: the iteration on the optimal projection equations"),
                (ReducedEstimatorMethod.Lyapunov, "without N: Lyapunov recursions (Van Willigenburg and De Koning)"),
            ],
            data => new ReducedEstimator(data.OptionalMatrix("A"), data.OptionalMatrix("C"), data.OptionalMatrix("L"), data.OptionalMatrix("V1"))
            {
                V2 = data.OptionalMatrix("V2"),
                V12 = data.OptionalMatrix("V12"),
                R = data.OptionalMatrix("R"),
                Q0 = data.OptionalMatrix("Q0"),
                N = data.OptionalInteger("N"),
                Form = Form(data),
                As = data.OptionalMatrices("As"),
                Cs = data.OptionalMatrices("Cs"),
                Ls = data.OptionalMatrices("Ls"),
                Rs = data.OptionalMatrices("Rs"),
                V1s = data.OptionalMatrices("V1s"),
                V2s = data.OptionalMatrices("V2s"),
                V12s = data.OptionalMatrices("V12s"),
                Order = data.OptionalInteger("order"),
                Starts = data.OptionalInteger("starts"),
                Seed = data.OptionalInteger("seed"),
                Damping = data.OptionalNumber("damping"),
            },
            Describe);
        yield return Kind.Of(
            "subspace-estimator",
            "xe+ = Ar xe + Be (y - Cr xe) for A = [Ar Ars; 0 As], with Lr xe the best prediction of L x",
            [
                .. Keys, new("order", "number of tracked states, the size of Ar"), new("orders", "with N: a repeating list in place of order"),
                new("triangularize", "true to change coordinates first, unstable and slow modes leading; default false"),
            ],
            [
                (SubspaceEstimatorMethod.Auto, "recursion with N; otherwise newton, then quasi-newton"),
                (SubspaceEstimatorMethod.Recursion, Recursion),
                (SubspaceEstimatorMethod.Augmented, "with N: the same gains, with the covariance carried through the error's dynamics"),
                (SubspaceEstimatorMethod.OptimalProjection, "without N: damped steps towards the projected Kalman gain"),
                (SubspaceEstimatorMethod.QuasiNewton, "without N: BFGS on the gain"),
                (SubspaceEstimatorMethod.Newton, "without N: Newton on the gain, in a trust region"),
            ],
            data => new SubspaceEstimator(data.OptionalMatrix("A"), data.OptionalMatrix("C"), data.OptionalMatrix("L"), data.OptionalMatrix("V1"))
            {
                V2 = data.OptionalMatrix("V2"),
                V12 = data.OptionalMatrix("V12"),
                R = data.OptionalMatrix("R"),
                Q0 = data.OptionalMatrix("Q0"),
                N = data.OptionalInteger("N"),
                Form = Form(data),
                As = data.OptionalMatrices("As"),
                Cs = data.OptionalMatrices("Cs"),
                Ls = data.OptionalMatrices("Ls"),
                Rs = data.OptionalMatrices("Rs"),
                V1s = data.OptionalMatrices("V1s"),
                V2s = data.OptionalMatrices("V2s"),
                V12s = data.OptionalMatrices("V12s"),
                Order = data.OptionalInteger("order"),
                Orders = data.OptionalIntegers("orders"),
                Triangularize = data.Flag("triangularize"),
            },
            Describe);
    }

    private static EstimatorForm Form(Section data) => data.Choice("form", ("one-step", EstimatorForm.OneStep), ("two-step", EstimatorForm.TwoStep));

    private static void Describe(EstimatorSolution solution, Outputs outputs)
    {
        outputs.Add("cost", solution.Cost).Add("kalmanCost", solution.KalmanCost).Add("Ae", solution.Ae).Add("Be", solution.Be).Add("Ce", solution.Ce);
        outputs.Add("spectralRadius", solution.SpectralRadius).Add("localMinima", solution.LocalMinima).Add("Q", solution.Q).Add("basis", solution.Basis);
        if (solution.SpectralRadius is null)
        {
            outputs.Add("costs", solution.Costs).Add("Aes", solution.Aes).Add("Bes", solution.Bes).Add("Ces", solution.Ces);
        }
    }
}
