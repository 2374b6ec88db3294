namespace Riccati.Files.Kinds;

/// <summary>The robust, mixed and game designs.</summary>
internal static class DesignKinds
{
    // Beyond this order a margin for every parameter takes far longer than the design.
    private const int MarginOrder = 30;

    public static IEnumerable<Kind> All()
    {
        yield return MaxEntropy();
        yield return SensitivityLqg();
        yield return HinfLqgOutput();
        yield return HinfLqgState();
        yield return NashGame();
    }

    private static double[] Pair(StabilityRange range) => [range.Lower, range.Upper];

    private static Outputs AddPromises(this Outputs outputs, MixedSolution solution) =>
        outputs.Add("costBound", solution.CostBound).Add("cost", solution.Cost).Add("hinfNorm", solution.HinfNorm);

    private static Kind MaxEntropy() => Kind.Of(
        "max-entropy",
        "LQG under multiplicative noise in uncertain parameters (Collins, Davis and Richter, 1993)",
        [
            new("A", "n x n"), new("B", "n x m"), new("C", "l x n"), new("D", "l x m; default 0"),
            new("R1", "state weight"), new("R2", "input weight; default I"), new("R12", "cross weight; default 0"),
            new("V1", "process noise"), new("V2", "sensor noise; default I"), new("V12", "cross intensity; default 0"),
            new("alpha", "k sizes of the uncertainty"), new("modes", "k first states, from 1, of modes with uncertain frequency"),
            new("Ai", "k patterns in A, in place of modes"), new("Bi", "k patterns in B"), new("Ci", "k patterns in C"),
        ],
        [
            (MaxEntropyMethod.Auto, "newton, then homotopy"),
            (MaxEntropyMethod.Homotopy, "continuation from LQG, with the paper's O(k n^3) solve for modes"),
            (MaxEntropyMethod.Newton, "Newton-GMRES in one stage, from LQG improved by a few sweeps"),
            (MaxEntropyMethod.FixedPoint, "sweeps of two Riccati and two Lyapunov equations"),
            (MaxEntropyMethod.Lqg, "plain LQG, ignoring alpha"),
        ],
        data => new MaxEntropy(data.Matrix("A"), data.Matrix("B"), data.Matrix("C"), data.Matrix("R1"), data.Matrix("V1"), data.Numbers("alpha"))
        {
            D = data.OptionalMatrix("D"),
            R2 = data.OptionalMatrix("R2"),
            R12 = data.OptionalMatrix("R12"),
            V2 = data.OptionalMatrix("V2"),
            V12 = data.OptionalMatrix("V12"),
            Modes = data.OptionalIntegers("modes"),
            Ai = data.OptionalMatrices("Ai"),
            Bi = data.OptionalMatrices("Bi"),
            Ci = data.OptionalMatrices("Ci"),
        },
        (solution, outputs) => outputs
            .Add("K", solution.K).Add("L", solution.L).Add("Ac", solution.Ac)
            .Add("P", solution.P).Add("Q", solution.Q).Add("Phat", solution.Phat).Add("Qhat", solution.Qhat)
            .Add("cost", solution.Cost).Add("nominalAbscissa", solution.NominalAbscissa).Add("jointMargin", Pair(solution.JointMargin))
            .Add("margins", solution.Ac.RowCount <= MarginOrder ? solution.Margins.Select(Pair).ToList() : null));

    private static Kind SensitivityLqg() => Kind.Of(
        "sensitivity-lqg",
        "LQG with a cost on the trajectory's sensitivity to parameters; u = +G xc (Okada and Skelton, 1988)",
        [
            new("A", "n x n"), new("B", "n x m"), new("C", "performance output"), new("M", "measurement") { IsOutput = true }, new("D", "noise input; default B"),
            new("Q", "output weight; default I"), new("R", "input weight; default I"), new("W", "process noise; default I"), new("V", "sensor noise; default I"),
            new("beta", "h weights of the sensitivities"),
            .. "ABCDM".Select(letter => new Key($"{letter}p", $"h derivatives of {letter}; default 0")),
        ],
        [
            (SensitivityLqgMethod.Auto, "newton"),
            (SensitivityLqgMethod.Newton, "trust-region Newton on derived second derivatives, with Ac free"),
            (SensitivityLqgMethod.Relaxed, "the paper's relaxed gain iteration, with a line search"),
            (SensitivityLqgMethod.Bfgs, "BFGS in observer form"),
            (SensitivityLqgMethod.UnstructuredBfgs, "BFGS with Ac free"),
            (SensitivityLqgMethod.Lqg, "plain LQG, with its cost under beta"),
        ],
        data => new SensitivityLqg(data.Matrix("A"), data.Matrix("B"), data.Matrix("C"), data.Matrix("M"), data.Numbers("beta"))
        {
            D = data.OptionalMatrix("D"),
            Q = data.OptionalMatrix("Q"),
            R = data.OptionalMatrix("R"),
            W = data.OptionalMatrix("W"),
            V = data.OptionalMatrix("V"),
            Ap = data.OptionalMatrices("Ap"),
            Bp = data.OptionalMatrices("Bp"),
            Cp = data.OptionalMatrices("Cp"),
            Dp = data.OptionalMatrices("Dp"),
            Mp = data.OptionalMatrices("Mp"),
        },
        (solution, outputs) => outputs
            .Add("F", solution.F).Add("G", solution.G).Add("Ac", solution.Ac)
            .Add("cost", solution.Cost).Add("costLqg", solution.CostLqg).Add("Vy", solution.Vy).Add("Vu", solution.Vu).Add("sensitivities", solution.Sensitivities)
            .Add("margins", solution.Ac.RowCount <= MarginOrder ? solution.Margins.Select(Pair).ToList() : null));

    private static Kind HinfLqgOutput() => Kind.Of(
        "hinf-lqg-output",
        "LQG output feedback under an H-infinity bound (Bernstein and Haddad, 1989; Mukaidani)",
        [
            new("A", "n x n"), new("B", "n x m"), new("C", "p x n"), new("V1", "process noise"), new("V2", "sensor noise; default I"),
            new("R1", "state weight"), new("R2", "input weight; default I"), new("R1inf", "weight of the bounded output; default R1"),
            new("gamma", "the bound"), new("order", "of the compensator; default n"),
        ],
        [
            (HinfLqgOutputMethod.Auto, "newton, then continuation; at reduced order projection, then descent"),
            (HinfLqgOutputMethod.Newton, "Newton's method from LQG"),
            (HinfLqgOutputMethod.NewtonOde, "the same, each step the steady state of a linear flow"),
            (HinfLqgOutputMethod.FixedPoint, "alternating Riccati and Lyapunov solves"),
            (HinfLqgOutputMethod.Continuation, "Newton's method along 1 / gamma"),
            (HinfLqgOutputMethod.Projection, "reduced order: sweeps of the optimal projection equations"),
            (HinfLqgOutputMethod.Descent, "reduced order: trust-region Newton on the cost bound"),
        ],
        data => new HinfLqgOutput(data.Matrix("A"), data.Matrix("B"), data.Matrix("C"), data.Matrix("R1"), data.Matrix("V1"), data.Number("gamma"))
        {
            R2 = data.OptionalMatrix("R2"),
            V2 = data.OptionalMatrix("V2"),
            R1inf = data.OptionalMatrix("R1inf"),
            Order = data.OptionalInteger("order"),
        },
        (solution, outputs) => outputs
            .Add("Ac", solution.Ac).Add("Bc", solution.Bc).Add("Cc", solution.Cc)
            .Add("Q", solution.Q).Add("P", solution.P).Add("Qhat", solution.Qhat).Add("Phat", solution.Phat).AddPromises(solution));

    private static Kind HinfLqgState() => Kind.Of(
        "hinf-lqg-state",
        "LQ state feedback under an H-infinity bound (Mukaidani)",
        [
            new("A", "n x n"), new("B1", "disturbance input"), new("B2", "control input"), new("R1", "state weight"), new("R2", "input weight; default I"),
            new("C1", "bounded output C1 x + D1 u"), new("D1", "default 0"), new("gamma", "the bound"),
        ],
        [
            (HinfLqgStateMethod.Auto, "newton, then continuation"),
            (HinfLqgStateMethod.Newton, "Newton's method from LQR"),
            (HinfLqgStateMethod.Continuation, "Newton's method along 1 / gamma"),
        ],
        data => new HinfLqgState(data.Matrix("A"), data.Matrix("B1"), data.Matrix("B2"), data.Matrix("R1"), data.Matrix("C1"), data.Number("gamma"))
        {
            R2 = data.OptionalMatrix("R2"),
            D1 = data.OptionalMatrix("D1"),
        },
        (solution, outputs) => outputs.Add("K", solution.K).Add("Q", solution.Q).Add("P", solution.P).AddPromises(solution));

    private static Kind NashGame() => Kind.Of(
        "nash-game",
        "feedback Nash equilibrium of N players under worst-case disturbances (Mukaidani, 2007)",
        [
            new("A", "n x n"), new("Bs", "N input matrices"), new("Qs", "N state weights"), new("Rs", "N x N matrices: what player i pays for input j"),
            new("E", "disturbance input; default none"), new("Vs", "N disturbance weights; default I"), new("sizes", "N subsystem orders; optional"),
        ],
        [
            (NashGameMethod.Auto, "newton-gmres, then continuation, then lyapunov-iteration"),
            (NashGameMethod.Newton, "Newton's method with the dense Jacobian"),
            (NashGameMethod.NewtonFixedPoint, "Newton's method, its steps by sweeps of Lyapunov solves"),
            (NashGameMethod.NewtonAdi, "the same, each solve a series in the coupling by ADI; needs sizes"),
            (NashGameMethod.NewtonGmres, "Newton's method, its steps by GMRES"),
            (NashGameMethod.LyapunovIteration, "one Lyapunov solve per player and step"),
            (NashGameMethod.BestResponse, "the players solve their Riccati equations in turn"),
            (NashGameMethod.Continuation, "from the undisturbed game along a growing disturbance"),
        ],
        data => new NashGame(data.Matrix("A"), data.Matrices("Bs"), data.Matrices("Qs"), data.MatrixTable("Rs"))
        {
            E = data.OptionalMatrix("E"),
            Vs = data.OptionalMatrices("Vs"),
            Sizes = data.OptionalIntegers("sizes"),
        },
        (solution, outputs) => outputs.Add("K", solution.K).Add("costs", solution.Costs).Add("Ps", solution.Ps));
}
