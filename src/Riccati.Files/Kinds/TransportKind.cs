namespace Riccati.Files.Kinds;

/// <summary>The Riccati equation of transport theory.</summary>
internal static class TransportKind
{
    private const int LargestShownOrder = 200;

    public static Kind Create() => Kind.Of(
        "transport-nare",
        "XCX - AX - XD + B = 0 for scattering in a half-space, minimal positive X",
        [
            new("n", "the number of nodes; a multiple of 4 unless nodes are given"), new("c", "particles per collision, in (0, 1]"), new("alpha", "angular shift, in [0, 1)"),
            new("nodes", "n distinct numbers in (0, 1); default composite Gauss-Legendre"), new("weights", "n positive numbers with sum 1; given with nodes"),
            new("relaxation", "for nbsor, in (0, 1]; default 0.9"), new("geometricShift", "true for a faster shift in low-rank doubling; default false"),
        ],
        [
            (TransportMethod.Auto, "secular"),
            (TransportMethod.Secular, "products over the roots of the secular equation, in O(n) memory"),
            (TransportMethod.SimpleIteration, "fixed-point iteration on u and v"),
            (TransportMethod.Nbj, "nonlinear block Jacobi"),
            (TransportMethod.Nbgs, "nonlinear block Gauss-Seidel"),
            (TransportMethod.Nbsor, "nonlinear block successive relaxation"),
            (TransportMethod.Newton, "Newton's method on u and v"),
            (TransportMethod.NbgsNewton, "nbgs, then newton"),
            (TransportMethod.NbgsDoubleNewton, "nbgs, then newton with a doubled last step (Yu, Dong, Wen and Chen)"),
            (TransportMethod.Sda, "dense doubling (Guo, Lin and Xu, 2006)"),
            (TransportMethod.SdaLs, "low-rank doubling (Li, Chu, Kuo and Lin)"),
            (TransportMethod.SdaLsBalanced, "low-rank doubling at half the work (P.-C. Guo)"),
        ],
        Read,
        Describe);

    private static Equation<TransportMethod, TransportSolution> Read(Section data) => new TransportNare(data.Integer("n"), data.Number("c"), data.Number("alpha"))
    {
        Nodes = data.OptionalNumbers("nodes"),
        Weights = data.OptionalNumbers("weights"),
        Relaxation = data.OptionalNumber("relaxation") ?? TransportNare.DefaultRelaxation,
        GeometricShift = data.Flag("geometricShift"),
    };

    private static void Describe(TransportSolution solution, Outputs outputs)
    {
        outputs.Add("u", solution.U.ToArray()).Add("v", solution.V.ToArray()).Add("X", solution.U.Count <= LargestShownOrder ? solution.X : null);
        outputs.Add("trace", solution.Trace).Add("normF", solution.NormF).Add("L", solution.L).Add("R", solution.R);
        if (solution.Sweeps + solution.NewtonSteps > 0)
        {
            outputs.Add("sweeps", solution.Sweeps).Add("newtonSteps", solution.NewtonSteps).Add("doubleSteps", solution.DoubleSteps);
        }
    }
}
