namespace Riccati.Linear;

/// <summary>Runs and certifies the dense methods for Lyapunov and Stein equations.</summary>
internal static class DenseLyapunov
{
    // From this order on, Smith's products beat a Schur decomposition.
    private const int SmithOrder = 128;

    public static LyapunovSolution Solve(LyapunovEquation equation, Mat? B, LyapunovMethod method, SolveContext context, IReadOnlyList<int>? sizes = null)
    {
        LyapunovMethod[] routes =
            method != LyapunovMethod.Auto ? [method]
            : equation.A.Rows >= SmithOrder && SquaredSmith.LooksStable(equation) ? [LyapunovMethod.Smith, LyapunovMethod.BartelsStewart]
            : [LyapunovMethod.BartelsStewart];
        return context.FirstCertified<LyapunovMethod, LyapunovSolution>(routes, Names.Of, route => route switch
        {
            LyapunovMethod.Smith => BySeries(equation, context),
            LyapunovMethod.Hammarling => ByFactor(equation, B, context),
            LyapunovMethod.BlockFixedPoint or LyapunovMethod.Gradient => ByPartition(equation, route, sizes, context),
            _ => BySchurForm(equation, context),
        });
    }

    public static LyapunovSolution BySchurForm(LyapunovEquation equation, SylvesterOperator map, SolveContext context, Mat? candidate = null)
    {
        var (X, certificate) = BartelsStewart.Solve(equation, equation.Q, map, (left, right) => Resonance(equation, left, right), context, candidate);
        return Finish(equation, X, certificate, context);
    }

    private static LyapunovSolution BySchurForm(LyapunovEquation equation, SolveContext context)
    {
        // The solution has its own copy of X, so everything made here can serve the next solve.
        using var scratch = Scratch.Open();
        return BySchurForm(equation, SylvesterOperator.Lyapunov(equation.Time, equation.A, equation.E), context);
    }

    private static LyapunovSolution BySeries(LyapunovEquation equation, SolveContext context)
    {
        var smith = new SquaredSmith(equation.Time, equation.A, equation.E, equation.IsSymmetric);
        var X = smith.Unbalanced(context.Drive(smith.Steps(equation.Q, SquaredSmith.Rule.Tolerance), SquaredSmith.Rule));
        if (!(context.History[^1] < 1))
        {
            throw new BreakdownException("the series does not converge; it needs a stable A");
        }

        var at = BartelsStewart.Polish(equation, equation.Q, X, smith, context);
        var unique = new Check("unique", () => "A is stable: a power of its transition matrix has a norm below 1");
        return Finish(equation, at.X, ErrorAnalysis.Certify(equation, at, context, unique), context);
    }

    private static LyapunovSolution ByPartition(LyapunovEquation equation, LyapunovMethod method, IReadOnlyList<int>? sizes, SolveContext context)
    {
        if (equation.Time == Time.Discrete || equation.E is not null || (method == LyapunovMethod.BlockFixedPoint && sizes is null))
        {
            throw SolveException.Invalid($"{Names.Of(method)} is for a Lyapunov equation without E{(method == LyapunovMethod.Gradient ? "" : ", and needs sizes")}");
        }

        var X = method == LyapunovMethod.Gradient
            ? context.Drive(PartitionedLyapunov.Gradient(equation.A, equation.Q), PartitionedLyapunov.GradientRule)
            : context.Drive(PartitionedLyapunov.BlockFixedPoint(equation.A, equation.Q, sizes!), PartitionedLyapunov.FixedPointRule);
        return BySchurForm(equation, SylvesterOperator.Lyapunov(equation.Time, equation.A), context, X);
    }

    private static LyapunovSolution ByFactor(LyapunovEquation equation, Mat? B, SolveContext context)
    {
        if (B is null && !(equation.IsSymmetric && Input.IsSemidefinite(equation.Q)))
        {
            throw new BreakdownException("Q must be symmetric and positive semidefinite");
        }

        var map = SylvesterOperator.Lyapunov(equation.Time, equation.A, equation.E);
        var Z = Hammarling.Factor(equation.Time, map.Left, B ?? SymmetricEigen.Of(equation.Q).PositiveFactor());

        // A correction would part X from its factor.
        var at = BartelsStewart.Polish(equation, equation.Q, Mat.SymmetricProduct(Z, Z.T), map, context, mayCorrect: false);
        var unique = new Check("unique", () => $"A is stable, with margin {Show.Number(equation.Time.Margin(map.Left.Eigenvalues()))}");
        return new(context, ErrorAnalysis.Certify(equation, at, context, unique), at.X, Z);
    }

    private static LyapunovSolution Finish(LyapunovEquation equation, Mat X, Certificate certificate, SolveContext context)
    {
        if (!equation.IsSymmetric)
        {
            context.Warnings.Add("Q is not symmetric, so neither is X");
        }

        return new(context, certificate, X);
    }

    private static string Resonance(LyapunovEquation equation, Complex left, Complex right)
    {
        double scale = equation.A.Norm() / (equation.E?.Norm() ?? 1), noise = 1e-12 * scale;
        if (!(Math.Max(left.Magnitude, right.Magnitude) <= 1e13 * scale))
        {
            return equation.Time == Time.Continuous ? "E is singular" : "A and E are both singular";
        }

        var (owner, first, second) = (equation.E is null ? "A" : "(A, E)", Show.Eigenvalue(left, noise), Show.Eigenvalue(right, noise));
        return first == second
            ? $"{owner} has the eigenvalue {first} on {equation.Time.Boundary()}"
            : $"{owner} has the eigenvalues {first} and {second}, whose {(equation.Time == Time.Continuous ? "sum is 0" : "product is 1")}";
    }
}
