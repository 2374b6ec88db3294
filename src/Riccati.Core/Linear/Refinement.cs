namespace Riccati.Linear;

/// <summary>An answer after refinement, with the factored derivative there and the size of the correction that would come next.</summary>
internal sealed record Refined<TSolver>(Evaluation At, TSolver Derivative, double Error)
{
    /// <summary>Whether X is right to the last digits, so that its residual is as small as a stored matrix can make it.</summary>
    public bool IsExact => Error <= Refinement.Target;
}

/// <summary>Newton's method with residuals in extended precision. It gains digits as long as the condition number is below 1 / epsilon.</summary>
internal static class Refinement
{
    public const double Target = 8 * Precision.Epsilon;

    /// <summary>The scaled residual that an answer must reach unless the user asks for another.</summary>
    public const double DefaultTolerance = 1e-9;

    // An estimated error above the first is a failure, and above the second a warning.
    private const double WorstError = 1e-5;
    private const double NoteworthyError = 1e-9;

    public static Refined<TSolver> Run<TSolver>(MatrixEquation equation, Mat X, Func<Evaluation, TSolver> factor, SolveContext context, bool mayCorrect = true)
        where TSolver : class, ILinearSolver
    {
        // The matrices of many steps must not pile up in the caller's scope.
        using var unpooled = Scratch.Suspend();

        // At a double root the error only halves with each step, hence the generous cap.
        var rule = new StoppingRule(context.Options.Tolerance ?? Target, mayCorrect && context.MayRefine ? 60 : 0) { Patience = 5 };
        (Refined<TSolver>? Answer, int Step) closest = default;
        var run = Driver.Run(Steps(), rule);

        // Where corrections are erratic, a small one is no sign of a good answer, and the residual decides.
        bool isTrusted = run.Outcome == Outcome.Converged || run.State.At.Scaled <= Math.Max(10 * closest.Answer!.At.Scaled, Target);
        context.Refinements = isTrusted ? run.Step : closest.Step;
        return isTrusted ? run.State : closest.Answer!;

        IEnumerable<Iterate<Refined<TSolver>>> Steps()
        {
            var at = equation.Evaluate<Wide>(X);
            var (derivative, gain) = (factor(at), at.Gain);
            for (int step = 0; ; step++)
            {
                var correction = equation.Project(derivative.Solve(at.Residual));
                var refined = new Refined<TSolver>(at, derivative, Precision.Relative(correction.Norm(), at.X.Norm()));
                closest = step == 0 || at.Scaled < closest.Answer!.At.Scaled ? (refined, step) : closest;
                yield return new(refined, context.Options.Tolerance is null ? refined.Error : Math.Max(refined.Error, at.Scaled));
                try
                {
                    at = equation.Evaluate<Wide>(at.X - correction);
                    if ((at.Gain - gain).Norm() > 1e-12 * gain.Norm())
                    {
                        (derivative, gain) = (factor(at), at.Gain);
                    }
                }
                catch (BreakdownException)
                {
                    // A wild correction ends the refinement, not the solve: the best answer so far is still to be judged.
                    yield break;
                }
            }
        }
    }

    /// <summary>Breaks down unless the residual is small enough.</summary>
    public static void RequireResidual(double residual, SolveContext context, double byDefault = DefaultTolerance)
    {
        double tolerance = context.Options.Tolerance ?? byDefault;
        if (!(residual <= tolerance))
        {
            throw new BreakdownException($"the scaled residual is {Show.Size(residual)}, above the tolerance {Show.Size(tolerance)}");
        }
    }

    /// <summary>Breaks down unless both the residual and the estimated error are small enough, and warns if they are only just.</summary>
    public static void RequireAccuracy<TSolver>(Refined<TSolver> answer, SolveContext context)
    {
        if (context.Options.Tolerance is null && answer.IsExact && answer.At.Scaled is > DefaultTolerance and < 1e-2)
        {
            context.Warnings.Add($"the problem is ill-conditioned: X is right to its last digits, yet rounding them leaves a scaled residual of {Show.Size(answer.At.Scaled)}");
            return;
        }

        RequireResidual(answer.At.Scaled, context);
        RequireError(answer.Error, context);
    }

    /// <summary>Breaks down unless the estimated relative error is small enough, and warns if it is only just.</summary>
    public static void RequireError(double error, SolveContext context)
    {
        if (!(error <= Math.Max(WorstError, Math.Min(1e4 * context.Options.Tolerance ?? 0, 0.5))))
        {
            throw new BreakdownException($"the problem is too ill-conditioned: the relative error of X is about {Show.Size(error)}");
        }

        WarnOfError(error, context);
    }

    public static void WarnOfError(double error, SolveContext context)
    {
        if (error > Math.Max(NoteworthyError, 100 * context.Options.Tolerance ?? 0))
        {
            context.Warnings.Add($"the problem is ill-conditioned: the relative error of X is about {Show.Size(error)}");
        }
    }
}
