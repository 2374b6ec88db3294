using Riccati.Linear;

namespace Riccati.Algebraic;

/// <summary>
/// Shows a candidate to be accurate and stabilizing by matrix products alone, since the closed loop's Schur form would cost as much
/// as the whole solve. Both proofs need a clear stability margin; without one the certifier computes the poles.
/// </summary>
internal static class StabilityProofs
{
    // Up to this order a residual in extended precision costs little.
    private const int ExtendedOrder = 64;

    // A series that needs more doublings has a pole too near the boundary for a proof by norms.
    private const int MostDoublings = 15;

    public static (Evaluation At, Check Proof)? WithoutPoles(RiccatiEquation equation, Evaluation at, SolveContext context)
    {
        double tolerance = context.Options.Tolerance ?? Refinement.DefaultTolerance;
        bool isFinal = context.Options.Tolerance is not null || !context.MayRefine;
        double roundingLevel = Precision.Epsilon * (8 + equation.Order);
        double allowed = isFinal ? Math.Min(tolerance, 1e-3) : equation.Order <= 2 * ExtendedOrder ? 2e-13 : Precision.Epsilon * Math.Pow(equation.Order, 3) / 16;
        if (at.Scaled <= (isFinal ? tolerance : roundingLevel) && IsLyapunovFunction(equation, at, allowed))
        {
            return (at, new("stabilizing", () => "X is positive definite and is a Lyapunov function of the closed loop"));
        }

        return context.MayRefine && at.Scaled < 1e-6 && CorrectBySeries(equation, at, context) is { } corrected && corrected.Scaled <= tolerance
            ? (corrected, new("stabilizing", () => "a power of the closed loop's transition matrix has a norm below 1"))
            : null;
    }

    /// <summary>
    /// X solves the closed loop's Lyapunov equation with the constant term W - residual, W being the closed-loop cost. If X > 0 and
    /// -d W &lt; residual &lt; d W, the loop is stable and X is within d X of the solution, to first order.
    /// </summary>
    private static bool IsLyapunovFunction(RiccatiEquation equation, Evaluation at, double d)
    {
        using var scratch = Scratch.Open();
        var band = equation.ClosedLoopCost(at.Gain);
        for (int i = 0; i < band.Rows; i++)
        {
            // W must be definite by more than the rounding of its own entries.
            band[i, i] -= Precision.Epsilon / d * (Math.Abs(band[i, i]) + Math.Abs(equation.Q[i, i]));
        }

        return Cholesky.Exceeds(band.Scale(d).Add(-1, at.Residual), 0) && Cholesky.Exceeds(band.Add(2, at.Residual), 0) && Cholesky.Exceeds(at.X, 0);
    }

    /// <summary>Newton corrections summed as Smith's series, whose convergence proves the loop stable; null unless they are tiny.</summary>
    private static Evaluation? CorrectBySeries(RiccatiEquation equation, Evaluation at, SolveContext context)
    {
        using var scratch = Scratch.Open();
        SquaredSmith series;
        try
        {
            series = new(equation.Time, equation.ClosedLoop(at.Gain).T, equation.E?.T, isSymmetric: true);
        }
        catch (BreakdownException)
        {
            return null;
        }

        var provenGain = at.Gain;
        for (int step = 1; step <= 4; step++)
        {
            bool isExtended = equation.Order <= ExtendedOrder || step > 1;
            var before = isExtended ? equation.Evaluate<Wide>(at.X) : at;
            double goal = 2e-16 * Math.Max(50, equation.Order * (isExtended ? 0 : 10));
            if (series.TrySolve(before.Residual, MostDoublings, goal / 2 * at.X.Norm()) is not var (correction, accuracy))
            {
                return null;
            }

            double size = Precision.Relative(correction.Norm(), at.X.Norm());
            at = equation.Evaluate(at.X - correction);
            if (!(size < 1e-6 && (at.Gain - provenGain).Norm() <= 1e-6 * provenGain.Norm()))
            {
                return null;
            }

            // In working precision, the part of the residual that stays is rounding noise, and so is that part of the correction.
            double noiseShare = isExtended ? 0 : Math.Min(1, Precision.Relative(at.Scaled, before.Scaled));
            if (size * Math.Max(noiseShare, accuracy) <= goal)
            {
                context.Refinements = step;
                return new(scratch.Keep(at.X), scratch.Keep(at.Residual), at.TermSize, scratch.Keep(at.Gain));
            }
        }

        return null;
    }
}
