namespace Riccati.Files.Kinds;

internal static class MultiscaleKinds
{
    private const string AutoSummary = "the fixed point if no epsilon exceeds 1e-5, otherwise doubling; then the others";

    private static readonly Key[] TimeScales =
        [new("sizes", "orders of the slow block and of each fast block"), new("epsilons", "time constant of each fast block"), new("A", "n x n, not divided by epsilon")];

    public static IEnumerable<Kind> All()
    {
        yield return Regulator();
        yield return Filter();
        yield return Coupled();
    }

    private static Kind Regulator() => Kind.Of(
        "multiparameter-lqr",
        "A'P + P'A - P'B inv(R) B'P + Q = 0, X = Phi P symmetric and stabilizing, for Phi x' = Ax + Bu (Mukaidani, Shimomura and Xu, 2002)",
        [.. TimeScales, new("B", "n x m"), new("Q", "n x n"), new("C", "in place of Q = C'C", YieldsTo: "Q"), new("R", "default I"), new("Sigma0", "covariance of x(0); default I")],
        [
            (MultiparameterLqrMethod.Auto, AutoSummary),
            (MultiparameterLqrMethod.Kleinman, "scaled Newton corrections from the solution at epsilon = 0"),
            (MultiparameterLqrMethod.KleinmanFixedPoint, "the same, each step by sweeps over the subsystems"),
            (MultiparameterLqrMethod.Schur, "ordered Schur form of the unscaled equation"),
            (MultiparameterLqrMethod.Doubling, "doubling on the unscaled equation"),
        ],
        data => new MultiparameterLqr(data.Matrix("A"), data.Matrix("B"), data.Integers("sizes"), data.Numbers("epsilons"))
        {
            Q = data.OptionalMatrix("Q"),
            C = data.OptionalMatrix("C"),
            R = data.OptionalMatrix("R"),
            Sigma0 = data.OptionalMatrix("Sigma0"),
        },
        (solution, outputs) => outputs.Add("K", solution.K).Add("cost", solution.Cost).Add("K0", solution.K0).Add("cost0", solution.Cost0).Add("P", solution.P).AddX(solution));

    private static Kind Filter() => Kind.Of(
        "multiparameter-hinf-filter",
        "AP' + PA' - P (C'C - G'RG / gamma^2) P' + DWD' = 0, X = inv(Phi) P semidefinite and stabilizing, for Phi x' = Ax + Dw (Mukaidani)",
        [
            .. TimeScales, new("D", "disturbance input"), new("C", "measurement"), new("G", "what is estimated; default C"),
            new("W", "weight of the disturbance; default I"), new("R", "weight of the error; default I"), new("gamma", "attenuation level"),
        ],
        [
            (MultiparameterHinfFilterMethod.Auto, AutoSummary),
            (MultiparameterHinfFilterMethod.Newton, "scaled Newton corrections from the solution at epsilon = 0"),
            (MultiparameterHinfFilterMethod.NewtonFixedPoint, "the same, each step by sweeps over the subsystems"),
            (MultiparameterHinfFilterMethod.Schur, "ordered Schur form of the unscaled equation"),
            (MultiparameterHinfFilterMethod.Doubling, "doubling on the unscaled equation"),
        ],
        data => new MultiparameterHinfFilter(data.Matrix("A"), data.Matrix("D"), data.Matrix("C"), data.Integers("sizes"), data.Numbers("epsilons"), data.Number("gamma"))
        {
            G = data.OptionalMatrix("G"),
            W = data.OptionalMatrix("W"),
            R = data.OptionalMatrix("R"),
        },
        (solution, outputs) => outputs.Add("F", solution.F).Add("P", solution.P).AddX(solution));

    private static Kind Coupled() => Kind.Of(
        "strongly-coupled-hinf",
        "A'P + PA - P (B2 B2' - B1 B1' / gamma^2) P + C1'C1 = 0 and its dual, for subsystems linked with the strength epsilon (Mukaidani)",
        [
            new("sizes", "states of each subsystem"), new("wSizes", "columns of B1 for each"), new("uSizes", "columns of B2 for each"),
            new("A", "n x n, without epsilon"), new("B1", "disturbance input"), new("B2", "control input"), new("C1", "regulated output"),
            new("C2", "measurement; default state feedback"), new("gamma", "attenuation level"), new("epsilon", "factor of the off-diagonal blocks; default 1"),
        ],
        [
            (StronglyCoupledHinfMethod.Auto, "doubling, then schur, then successive"),
            (StronglyCoupledHinfMethod.Newton, "Newton corrections from the uncoupled solutions"),
            (StronglyCoupledHinfMethod.NewtonFixedPoint, "the same, each step by sweeps over the blocks"),
            (StronglyCoupledHinfMethod.NewtonGradient, "the same, each step by steepest descent"),
            (StronglyCoupledHinfMethod.Successive, "continuation in the coupling"),
            (StronglyCoupledHinfMethod.SuccessiveKantorovich, "the same, in steps that Kantorovich's theorem guarantees"),
            (StronglyCoupledHinfMethod.Schur, "ordered Schur form of the assembled equation"),
            (StronglyCoupledHinfMethod.Doubling, "doubling on the assembled equation"),
        ],
        data => new StronglyCoupledHinf(
            data.Matrix("A"), data.Matrix("B1"), data.Matrix("B2"), data.Matrix("C1"), data.Integers("sizes"), data.Integers("wSizes"), data.Integers("uSizes"), data.Number("gamma"))
        {
            C2 = data.OptionalMatrix("C2"),
            Epsilon = data.OptionalNumber("epsilon") ?? 1,
        },
        (solution, outputs) => outputs.Add("K", solution.K).Add("L", solution.L).Add("rho", solution.Rho).Add("P", solution.P).Add("W", solution.W));
}
