using Riccati.Algebraic;
using Riccati.Linear;

namespace Riccati;

/// <summary>A finite-horizon regulator: u = -K[k] x at Times[k], where the cost to go is x'X[k]x.</summary>
public sealed class GainSchedule : Solution
{
    internal GainSchedule(SolveContext context, Certificate certificate, double step, IEnumerable<Mat> costs, IEnumerable<Mat> gains)
        : base(context, certificate)
    {
        (Xs, Ks) = ([.. costs.Select(cost => cost.ToMatrix())], [.. gains.Select(gain => gain.ToMatrix())]);
        Times = [.. Enumerable.Range(0, Xs.Count).Select(k => k * step)];
    }

    /// <summary>From 0 to the horizon; in discrete time, the step numbers.</summary>
    public IReadOnlyList<double> Times { get; }

    /// <summary>The cost to go at each time; the last is the terminal weight.</summary>
    public IReadOnlyList<Matrix<double>> Xs { get; }

    /// <summary>The gain at each time. In discrete time the last state has no input, so there is one fewer.</summary>
    public IReadOnlyList<Matrix<double>> Ks { get; }
}

/// <summary>The difference and the differential Riccati equation, backwards from the terminal weight.</summary>
internal static class FiniteHorizon
{
    /// <summary>Steps in Joseph's form, which keeps X semidefinite; the residual is that of the usual form.</summary>
    public static GainSchedule Difference(RiccatiEquation equation, Matrix<double>? terminal, int steps, SolveContext context)
    {
        var (X, K) = (Schedule(equation, terminal, steps), new Mat[steps]);
        double residual = 0;
        for (int k = steps - 1; k >= 0; k--)
        {
            Workers.ThrowIfCancelled();
            if (!Cholesky.Exceeds(equation.R + (equation.B.T * X[k + 1] * equation.B), 0))
            {
                throw SolveException.NoSolution($"the cost has no unique minimum: R + B'XB is not positive definite at step {k}");
            }

            var at = equation.Evaluate(X[k + 1]);
            var loop = equation.ClosedLoop(K[k] = at.Gain);
            X[k] = Finite(Mat.SymmetricProduct(loop.T, X[k + 1] * loop).Add(1, equation.ClosedLoopCost(K[k])));
            residual = Math.Max(residual, Precision.Relative((at.Residual + X[k + 1] - X[k]).Norm(), at.TermSize + X[k].Norm()));
        }

        Refinement.RequireResidual(residual, context);
        return new(context, new(residual, [new("minimizing", () => "R + B'XB is positive definite at every step")]), 1, X, K);
    }

    /// <summary>The residual is the gap to a second flow, built from other steps, over the first and the last interval.</summary>
    public static GainSchedule Differential(RiccatiEquation equation, Matrix<double>? terminal, double horizon, int intervals, SolveContext context)
    {
        var balanced = new BalancedRiccati(equation);
        var (A, G, H) = balanced.Equation.StandardForm();
        RiccatiFlow flow = new(A, G, H, horizon / intervals), third = new(A, G, H, horizon / intervals / 3);
        var X = Schedule(equation, terminal, intervals);
        double residual = 0;
        for (int k = intervals - 1; k >= 0; k--)
        {
            var later = balanced.Balance(X[k + 1]);
            X[k] = Finite(balanced.Unbalance(flow.Advance(later)));
            if (k == 0 || k == intervals - 1)
            {
                var again = balanced.Unbalance(third.Advance(third.Advance(third.Advance(later))));
                residual = Math.Max(residual, Precision.Relative((again - X[k]).Norm(), X[k].Norm() + X[k + 1].Norm()));
            }
        }

        Refinement.RequireResidual(residual, context);
        var finite = new Check("minimizing", () => "R is positive definite and X does not escape to infinity");
        return new(context, new(residual, [finite]), horizon / intervals, X, X.Select(cost => equation.Evaluate(cost).Gain));
    }

    private static Mat[] Schedule(RiccatiEquation equation, Matrix<double>? terminal, int steps)
    {
        var X = new Mat[steps + 1];
        X[steps] = terminal is null ? Mat.Zeros(equation.Order, equation.Order) : Input.Symmetric(nameof(terminal), terminal, equation.Order);
        return X;
    }

    private static Mat Finite(Mat X) => X.IsFinite() ? X : throw new BreakdownException("the cost to go overflows within the horizon");
}
