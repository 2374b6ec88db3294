using Riccati.Linear;
using Riccati.LowRank;
using Riccati.Sparse;

namespace Riccati.Indefinite;

/// <summary>The Riccati iteration on factors. X is a sum of semidefinite parts, and B1 comes divided by gamma.</summary>
internal sealed class LowRankIndefinite
{
    private static readonly StoppingRule Rule = new(1e-12, 300) { Blowup = 1e14 };

    private readonly SparseRiccati equation;
    private readonly SolveContext context;
    private readonly int controls;
    private readonly double gamma;
    private readonly GrowingFactor parts;

    public LowRankIndefinite(IndefiniteCare problem, Mat B2, Mat B1, Factored Q, SolveContext context)
    {
        int n = B1.Rows;
        var (A, E) = (SparseMat.Read("A", problem.A).T, problem.E is null ? SparseMat.Identity(n) : SparseMat.Read("E", problem.E, n, n).T);
        Pencil pencil = problem.J is null ? new SparsePencil(A, E)
            : E.IsSymmetric ? new SaddlePencil(A, E, SparseMat.Read("J", problem.J, columns: n))
            : throw SolveException.Invalid("E must be symmetric and positive definite when J is given");
        equation = new(pencil, new(Mat.Beside(B2, B1), [.. Enumerable.Repeat(1.0, B2.Columns), .. Enumerable.Repeat(-1.0, B1.Columns)]), Q);
        (this.context, controls, gamma, parts) = (context, B2.Columns, problem.Gamma, new(n));
    }

    public IndefiniteCareSolution Solve(bool isInexact)
    {
        context.Drive(Steps(isInexact), Rule);
        Refinement.RequireResidual(context.History[^1], context);
        var X = parts.Value.Compress(1e-24);
        var gain = equation.Gain(X);
        var answer = Solver(equation).Certify(X, X.Trace(), gain, equation.Residual(X), LargeStability.Of(equation.ClosedLoop(gain)));
        var semidefinite = X.IsSemidefinite ? new Check("semidefinite", () => "X = Z Z'") : throw new BreakdownException("X is not positive semidefinite");
        return new(context, new(answer.Residual, [answer.Check, semidefinite]), X, gain[.., ..controls].T, 1 / gamma * gain[.., controls..].T);
    }

    private LowRankSolver Solver(SparseRiccati problem) => new(problem, context, LowRankSolver.PoleWords(Time.Continuous));

    private IEnumerable<Iterate<int>> Steps(bool isInexact)
    {
        var (gain, residual) = (Mat.Zeros(equation.Pencil.Order, equation.G.Rank), new Factored(equation.Pencil.Project(equation.Q.Z)));
        double first = residual.Trace(), target = (context.Options.Tolerance ?? Rule.Tolerance) / 10;
        yield return new(0, 1);
        for (int step = 1; ; step++)
        {
            var added = Mat.Zeros(gain.Rows, gain.Columns);
            var inner = new SparseRiccati(step == 1 ? equation.Pencil : equation.ClosedLoop(gain), new(equation.G.Z[.., ..controls]), residual);
            var radi = new Radi(inner, part =>
            {
                parts.Add(part);
                added.Add(1, equation.Gain(part));
            });

            // Measured against the first residual, late equations need only a few steps.
            double tolerance = Math.Max(isInexact && step > 1 ? 1e-2 : isInexact ? 1e-4 : 0, Precision.Relative(target * first, residual.Trace()));
            if (Driver.Run(radi.Steps(), Radi.Rule with { Tolerance = Math.Min(tolerance, 0.5) }).Outcome != Outcome.Converged)
            {
                throw new BreakdownException("an inner equation has no solution that RADI could find; gamma may be too small");
            }

            if (step == 1)
            {
                Solver(inner).Stabilize(radi, isSemidefinite: true);
            }

            gain += added;
            residual = new(added[.., controls..]);
            residual = isInexact ? (residual + radi.Residual).Compress(Math.Min(1e-8, target * first / (residual.Trace() + radi.Residual.Trace()))) : residual;
            yield return new(step, Precision.Relative(residual.Trace(), first > 0 ? first : Math.Pow(gain.Norm(), 2)));
        }
    }
}
