namespace Riccati.Files.Kinds;

/// <summary>Optimal compensators of a given order.</summary>
internal static class ReducedLqgKinds
{
    private const string Auto = "lyapunov, then a quasi-Newton polish";
    private const string Lyapunov = "coupled Lyapunov recursions (Van Willigenburg and De Koning, 2004)";
    private const string Udu = "the same on U D U' factors";
    private const string Sdope = "the strengthened discrete-time optimal projection equations";

    private static Key[] Plant =>
    [
        new("A", "n x n"), new("B", "n x m"), new("C", "l x n"), new("Q", "the state's weight"), new("R", "the input's weight; default I"), new("M", "the cross weight; default 0"),
        new("V", "the process noise's covariance"), new("W", "the measurement noise's covariance; default I"), new("Y", "their cross covariance; default 0"),
    ];

    private static Key[] Search => [new("starts", "the number of starts; default 32"), new("seed", "of the random starts; default 0"), new("damping", "the old iterate's weight in a step")];

    public static IEnumerable<Kind> All()
    {
        yield return Kind.Of(
            "reduced-lqg",
            "z+ = Fz + Ky, u = -Lz of a given order, with the least mean of x'Qx + 2x'Mu + u'Ru for x+ = Ax + Bu + v, y = Cx + w",
            [.. Plant, new("order", "from 1 to n"), new("lowerOrders", "true to get the cost of every lower order too"), .. Search],
            [
                (ReducedLqgMethod.Auto, Auto), (ReducedLqgMethod.Lyapunov, Lyapunov), (ReducedLqgMethod.Udu, Udu), (ReducedLqgMethod.Sdope, Sdope),
                (ReducedLqgMethod.QuasiNewton, "BFGS on F, K and L, from the starts that stabilize"),
            ],
            data => new ReducedLqg(data.Matrix("A"), data.Matrix("B"), data.Matrix("C"), data.Matrix("Q"), data.Matrix("V"), data.Integer("order"))
            {
                R = data.OptionalMatrix("R"),
                M = data.OptionalMatrix("M"),
                W = data.OptionalMatrix("W"),
                Y = data.OptionalMatrix("Y"),
                Starts = data.OptionalInteger("starts"),
                Seed = data.OptionalInteger("seed"),
                Damping = data.OptionalNumber("damping"),
                LowerOrders = data.Flag("lowerOrders"),
            },
            (solution, outputs) => Costs(solution, outputs).Add("spectralRadius", solution.SpectralRadius).Add("F", solution.F).Add("K", solution.K).Add("L", solution.L)
                .Add("costByOrder", solution.Curve.Count > 1 ? Matrix<double>.Build.DenseOfRowArrays(solution.Curve.Select(design => new[] { design.Order, design.Cost })) : null));
        yield return Kind.Of(
            "reduced-lqg-finite",
            "the time-varying compensator of given orders with the least expected cost over N steps",
            [
                new("N", "the number of steps"), new("orders", "N + 1 orders, normally 1 first and 0 last"),
                .. Plant, .. Plant.Select(key => new Key($"{key.Name}s", $"in place of {key.Name}, a list that repeats")),
                new("x0", "the first state's mean; default 0"), new("X0", "its covariance; default 0"), new("Z", "the last state's weight; default 0"), .. Search,
            ],
            [(FiniteReducedLqgMethod.Auto, Auto), (FiniteReducedLqgMethod.Lyapunov, Lyapunov), (FiniteReducedLqgMethod.Udu, Udu), (FiniteReducedLqgMethod.Sdope, Sdope)],
            data => new FiniteReducedLqg(Orders(data))
            {
                A = data.OptionalMatrix("A"),
                B = data.OptionalMatrix("B"),
                C = data.OptionalMatrix("C"),
                Q = data.OptionalMatrix("Q"),
                V = data.OptionalMatrix("V"),
                As = data.OptionalMatrices("As"),
                Bs = data.OptionalMatrices("Bs"),
                Cs = data.OptionalMatrices("Cs"),
                Qs = data.OptionalMatrices("Qs"),
                Rs = data.OptionalMatrices("Rs"),
                Ms = data.OptionalMatrices("Ms"),
                Vs = data.OptionalMatrices("Vs"),
                Ws = data.OptionalMatrices("Ws"),
                Ys = data.OptionalMatrices("Ys"),
                R = data.OptionalMatrix("R"),
                M = data.OptionalMatrix("M"),
                W = data.OptionalMatrix("W"),
                Y = data.OptionalMatrix("Y"),
                Starts = data.OptionalInteger("starts"),
                Seed = data.OptionalInteger("seed"),
                Damping = data.OptionalNumber("damping"),
                InitialMean = data.OptionalMatrix("x0"),
                X0 = data.OptionalMatrix("X0"),
                Z = data.OptionalMatrix("Z"),
            },
            (solution, outputs) => Costs(solution, outputs).Add("ranks", solution.Ranks.Select(rank => (double)rank).ToList())
                .Add("z0", solution.Z0).Add("Fs", solution.Fs).Add("Ks", solution.Ks).Add("Ls", solution.Ls));
    }

    private static List<int> Orders(Section data) =>
        data.Integers("orders") is var orders && orders.Count - 1 == (data.OptionalInteger("N") ?? (orders.Count - 1))
            ? orders
            : throw SolveException.Invalid($"\"orders\" must have N + 1 entries, but it has {orders.Count}");

    private static Outputs Costs(CompensatorSolution solution, Outputs outputs) =>
        outputs.Add("cost", solution.Cost).Add("fullOrderCost", solution.FullOrderCost).Add("localMinima", solution.LocalMinima);
}
