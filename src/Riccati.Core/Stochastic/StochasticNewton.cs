using Riccati.Algebraic;
using Riccati.Linear;

namespace Riccati.Stochastic;

/// <summary>Newton's method (Damm and Hinrichsen, 2001), which descends to the solution from the cost of any stabilizing gain.</summary>
internal static class StochasticNewton
{
    private const double StepAccuracy = 1e-11;

    private static readonly StoppingRule Search = new(0, 60);

    public static Evaluation Solve(StochasticEquation equation, SolveContext context) => context.Drive(Steps(equation), NewtonKleinman.Rule);

    private static IEnumerable<Iterate<Evaluation>> Steps(StochasticEquation equation)
    {
        for (var at = Start(equation); ;)
        {
            yield return new(at, at.Scaled);

            // Near the solution, a step need not be more accurate than the rounding of X.
            double accuracy = Math.Clamp(0.1 * Precision.Epsilon / at.Scaled, StepAccuracy, 1e-3);
            at = equation.Evaluate(at.X + equation.Loop(at.Gain).Solve([-at.Residual], accuracy).X[0]);
        }
    }

    private static Evaluation Start(StochasticEquation equation)
    {
        // The iterates would only come within rounding of the solution X = 0, which no relative test accepts.
        var zero = equation.Evaluate(Mat.Zeros(equation.Order, equation.Order));
        if (zero.Scaled <= 4 * Precision.Epsilon && equation.Loop(zero.Gain).IsProvenStable())
        {
            return zero;
        }

        return Driver.Run(Candidates(equation), Search).State
            ?? throw new BreakdownException("it found no gain that stabilizes in mean square; the noise is probably too strong for any");
    }

    /// <summary>The gains of ordinary equations with the noise terms frozen, until one stabilizes; then its cost.</summary>
    private static IEnumerable<Iterate<Evaluation?>> Candidates(StochasticEquation equation)
    {
        // A definite weight makes the search see motion that Q does not.
        var drift = equation.Drift;
        var watchful = equation.WithWeights(drift.Q.Copy().AddToDiagonal(drift.Q.Norm() > 0 ? 1e-3 * drift.Q.Norm() / equation.Order : 1), drift.R, drift.S);
        var X = DriftSolution(watchful.Drift);
        while (true)
        {
            var K = watchful.Evaluate(X).Gain;
            var loop = equation.Loop(K);
            yield return loop.IsProvenStable() ? new(equation.Evaluate(loop.Solve([-drift.ClosedLoopCost(K)], StepAccuracy).X[0]), 0) : new(null, 1);
            if (GrowsUnderEveryGain(equation, X))
            {
                throw SolveException.NoSolution("the plant is not mean-square stabilizable: a quadratic form of the state grows in the mean under every feedback");
            }

            // Doubling X makes the weights fade, so that the gain tends to the one that tolerates the most noise.
            try
            {
                X = StandardRiccati.Inner(watchful.Frozen(2 * X), "the search").X;
            }
            catch (BreakdownException)
            {
                yield break;
            }
        }
    }

    private static Mat DriftSolution(RiccatiEquation drift)
    {
        try
        {
            return StandardRiccati.Inner(drift, "the plant without noise").X;
        }
        catch (BreakdownException breakdown) when (breakdown.IsProof)
        {
            throw SolveException.NoSolution(breakdown.Message);
        }
    }

    /// <summary>Whether X > 0 and the mean rate of change of (Ex)'X(Ex) is a positive definite form in x and u.</summary>
    private static bool GrowsUnderEveryGain(StochasticEquation equation, Mat X)
    {
        var (n, m) = (equation.Order, equation.Drift.B.Columns);
        var terms = equation.WithWeights(Mat.Zeros(n, n), Mat.Zeros(m, m), null).Frozen(X);
        var XE = terms.E is { } mass ? X * mass : X;
        Mat state = (terms.A.T * XE).Symmetrize().Scale(2).Add(1, terms.Q), cross = (XE.T * terms.B).Add(1, terms.S!.Value);
        var rate = Mat.Blocks(state, cross, cross.T, terms.R);
        return Cholesky.Exceeds(X, 0) && Cholesky.Exceeds(rate, Input.RoundingLevel * (rate.Norm() + (terms.A.Norm() * XE.Norm())));
    }
}
