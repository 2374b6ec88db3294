using Riccati.Linear;
using Riccati.Stochastic;

namespace Riccati.Jump;

/// <summary>Starts a method, runs it, and certifies its answer. A given alpha makes alpha I the start.</summary>
internal sealed class JumpSolver(JumpEquation equation, double? alpha, SolveContext context)
{
    private (Mat[] K, Mat[] Proof)? gains;

    public JumpSolution Solve(JumpMethod method)
    {
        var at = context.Drive(method.Steps(equation, Start(method)), method.Rule(equation));
        Refinement.RequireResidual(at.Scaled, context);
        var loop = equation.Loop(at.K);
        var radius = new Lazy<double>(() => Attempt.Guard(loop.Radius));
        var Y = loop.LyapunovFunction(at.X)
            ?? throw new BreakdownException($"the root it found could not be shown to stabilize in mean square: the closed-loop radius is {Show.Number(radius.Value)}");
        if (at.Scaled > 0)
        {
            RequireAccuracy(at, loop.Solve(at.Residual, 1e-2), Y);
        }

        Check[] checks =
        [
            new("mean-square stabilizing", () => $"a quadratic Lyapunov function decreases in the mean; the closed-loop radius is {Show.Number(radius.Value)}"),
            new("minimizing", () => "every R + sum B'XB has a Cholesky factor"),
        ];
        return new(context, new MeanSquareStability(checks, radius).Certify(at.Scaled), at, radius);
    }

    /// <summary>By default the cost of stabilizing gains, from which every method descends.</summary>
    private Mat[] Start(JumpMethod method)
    {
        if (alpha is { } scale)
        {
            return equation.Identities(scale);
        }

        // The iterates would only come within rounding of the solution X = 0, which no relative test accepts.
        if (equation.Modes.All(mode => Cholesky.Exceeds(mode.R, 0))
            && equation.Evaluate(equation.Identities(0)) is { Scaled: <= 4 * Precision.Epsilon } zero
            && equation.Loop(zero.K).LyapunovFunction(equation.Identities(1)) is not null)
        {
            return zero.X;
        }

        // The proof already holds the slow motions, which take a Krylov method the longest to find.
        var (K, proof) = gains ??= StabilizingGains.Find(equation);
        return equation.Loop(K).SolveFrom(proof, equation.Cost(K), method.StartAccuracy);
    }

    private void RequireAccuracy(JumpPoint at, Mat[] correction, Mat[] Y)
    {
        // A double root lies two Newton corrections away, on the stability boundary, however small the residual is.
        if (equation.Loop(equation.Evaluate(Family.Sum(at.X, correction, 4)).K).LyapunovFunction(Y) is null)
        {
            throw new BreakdownException("the root it found is within its own error of the boundary of mean-square stability");
        }

        Refinement.RequireError(Precision.Relative(Family.Norm(correction), Family.Norm(at.X)), context);
    }
}
