using Riccati.Linear;
using Riccati.Systems;

namespace Riccati.Algebraic;

/// <summary>Decides whether a method's X is the stabilizing solution, refining it on the way if that gains digits.</summary>
internal static class RiccatiCertifier
{
    // Refinement only polishes. A method that has not come this close has failed, and says so under its own name.
    private const double RoughResidual = 1e-2;

    /// <param name="equation">The equation as the user gave it.</param>
    /// <param name="X">The candidate.</param>
    /// <param name="context">The running solve.</param>
    /// <param name="hiddenMode">Names a mode that no feedback can stabilize, if there is one.</param>
    public static RiccatiSolution Certify(RiccatiEquation equation, Mat X, SolveContext context, Func<string?> hiddenMode)
    {
        if (!X.IsFinite())
        {
            throw new BreakdownException("the iterates overflowed");
        }

        var zero = ZeroSolution(equation);
        if (zero is not null && new PoleLocations(equation.Time, equation.Derivative(zero).Left) is { IsStable: true, IsMarginal: false } open)
        {
            return Finish(equation, zero, new(open.Poles), new("stabilizing", () => $"the least stable closed-loop pole is {open.Worst}"), context);
        }

        var at = zero ?? equation.Evaluate(X);
        if (StabilityProofs.WithoutPoles(equation, at, context) is var (proven, proof))
        {
            var gain = proven.Gain.Detached();
            return Finish(equation, proven, new(() => Attempt.Guard(() => equation.LoopOperator(gain).Left.Eigenvalues())), proof, context);
        }

        if (!(at.Scaled <= RoughResidual))
        {
            Refinement.RequireResidual(at.Scaled, context);
        }

        var refined = Refinement.Run(equation, at.X, equation.Derivative, context);
        var loop = new PoleLocations(equation.Time, refined.Derivative.Left, refined.IsExact ? 0 : Math.Max(refined.Error - (100 * context.Options.Tolerance ?? 0), 0));
        if (loop.IsStable && (refined.IsExact || !loop.IsMarginal))
        {
            Refinement.RequireAccuracy(refined, context);
        }
        else if (!loop.IsStableOrOnBoundary())
        {
            throw new BreakdownException($"the root it found is not stabilizing: the closed loop has the pole {loop.Worst}");
        }
        else
        {
            // At a double root the error estimate means little, so the residual must be at rounding level.
            Refinement.RequireResidual(refined.At.Scaled, context, byDefault: 1e-12);
            if (hiddenMode() is { } reason)
            {
                throw SolveException.NoSolution(reason);
            }

            Refinement.WarnOfError(refined.Error < 1e-3 ? refined.Error : 0, context);
        }

        if (!loop.IsStable || loop.IsMarginal)
        {
            context.Warnings.Add(
                $"the closed-loop pole {loop.Worst} lies on {equation.Time.Boundary()} as far as the data can tell: X is the maximal solution, and the loop has no stability margin");
        }

        var check = new Check(loop.IsStable ? "stabilizing" : "maximal", () => $"the least stable closed-loop pole is {loop.Worst}");
        return Finish(equation, refined.At, new(loop.Poles), check, context);
    }

    /// <summary>X = 0, if it is the answer. A method only comes within rounding of it, which no relative test would accept.</summary>
    private static Evaluation? ZeroSolution(RiccatiEquation equation)
    {
        if ((equation.S is null && equation.Q.Norm() > 0) || Lu.Of(equation.R).IsSingular)
        {
            return null;
        }

        var at = equation.Evaluate(Mat.Zeros(equation.Order, equation.Order));

        // For a cost |Cx + Du|^2 with a square D, Q cancels the cross term up to the rounding of both.
        double[] units = [.. Enumerable.Range(0, equation.Order).Select(i => 1 / Math.Sqrt(Math.Max(Math.Abs(equation.Q[i, i]), Precision.Tiny)))];
        bool cancels = at.Scaled <= Precision.Epsilon || at.Residual.Scaled(units, units).Norm() <= 16 * Precision.Epsilon * equation.Order;
        return cancels && new PoleLocations(equation.Time, equation.Derivative(at).Left, 0).IsStableOrOnBoundary() ? at : null;
    }

    private static RiccatiSolution Finish(RiccatiEquation equation, Evaluation at, Lazy<Complex[]> poles, Check check, SolveContext context) =>
        new(context, ErrorAnalysis.Certify(equation, at, context, check, new(() => equation.Time.Margin(poles.Value))), at.X, at.Gain, poles);
}
