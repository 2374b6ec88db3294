namespace Riccati.Linear;

/// <summary>The certified direct solve of a linear equation L(X) + constant = 0, from the factored L.</summary>
internal static class BartelsStewart
{
    /// <summary>Up to this order refinement is too cheap to be worth deciding about.</summary>
    private const int AlwaysRefinedOrder = 100;

    /// <param name="equation">The equation.</param>
    /// <param name="constant">Its constant term.</param>
    /// <param name="map">Its linear part.</param>
    /// <param name="resonance">Words for the two eigenvalues that make it singular.</param>
    /// <param name="context">The running solve.</param>
    /// <param name="candidate">Another method's answer, to be certified as it is.</param>
    public static (Mat X, Certificate Certificate) Solve(
        MatrixEquation equation, Mat constant, SylvesterOperator map, Func<Complex, Complex, string> resonance, SolveContext context, Mat? candidate = null)
    {
        var (left, right, gap) = map.NearestResonance();
        bool isWithinRounding = (map.Time == Time.Continuous ? (left + right).Magnitude / left.Magnitude : ((left * right) - 1).Magnitude) < 1e-14;
        if (gap == 0 || isWithinRounding || (gap < (Order(constant) > AlwaysRefinedOrder ? 1e-7 : 1e-4) && !(ProbeMisfit(equation, constant, map) < (gap < 1e-15 ? 1e-4 : 0.1))))
        {
            throw gap < 1e-12
                ? SolveException.NoSolution($"there is no unique solution: {resonance(left, right)}")
                : SolveException.NotConverged($"the equation is singular to working precision: within rounding errors, {resonance(left, right)}");
        }

        var at = Polish(equation, constant, equation.Project(candidate ?? map.Solve(constant).Scale(-1)), map, context, mayCorrect: candidate is null);
        var unique = new Check("unique", () => $"the linear operator is nonsingular: its smallest eigenvalue is {Show.Size(Math.Min(gap, 1))} of its norm");
        return (at.X, ErrorAnalysis.Certify(equation, at, context, unique));
    }

    /// <summary>Accepts a linear equation's answer as it is if its residual is negligible against the constant term, and refines it otherwise.</summary>
    public static Evaluation Polish(MatrixEquation equation, Mat constant, Mat X, ILinearSolver solver, SolveContext context, bool mayCorrect = true)
    {
        double order = Order(X);
        if (order > AlwaysRefinedOrder && equation.Evaluate(X) is var at
            && at.Residual.Norm() <= (context.Options.Tolerance ?? (1e-15 * order * order)) * constant.Norm())
        {
            return at;
        }

        var refined = Refinement.Run(equation, X, _ => solver, context, mayCorrect);
        Refinement.RequireAccuracy(refined, context);
        return refined.At;
    }

    private static int Order(Mat X) => Math.Max(X.Rows, X.Columns);

    /// <summary>
    /// Eigenvalues cannot tell a stiff equation from a singular one, and the right-hand side at hand may happen to be consistent.
    /// A generic one can: its solution, disturbed in the last two digits, no longer fits a singular equation at all.
    /// </summary>
    private static double ProbeMisfit(MatrixEquation equation, Mat constant, SylvesterOperator map)
    {
        var generic = equation.Project(Mat.Generic(constant.Rows, constant.Columns));
        var probe = Precision.PowerOfTwo(constant.Norm()) * generic;
        var X = map.Solve(probe);
        return (equation.Evaluate(X.Add(1e-14, X.EntrywiseTimes(generic))).Residual - constant - probe).Norm() / probe.Norm();
    }
}
