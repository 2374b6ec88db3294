using Riccati.Algebraic;
using Riccati.Linear;

namespace Riccati.Indefinite;

/// <summary>The dense methods. A constraint is removed by a basis of its null space, and B1 comes divided by gamma.</summary>
internal static class DenseIndefinite
{
    public static IndefiniteCareSolution Solve(IndefiniteCare problem, Mat B2, Mat B1, Mat output, IndefiniteCareMethod method, SolveContext context)
    {
        var A = Input.Square("A", problem.A);
        Mat? mass = Input.Optional("E", problem.E, A.Rows, A.Rows), basis = problem.J is null ? null : NullSpace(Input.Matrix("J", problem.J, columns: A.Rows));
        var weights = Mat.Identity(B2.Columns + B1.Columns);
        weights[B2.Columns.., B2.Columns..].Scale(-1);
        var equation = new RiccatiEquation(
            Time.Continuous, Reduce(A), Down(Mat.Beside(B2, B1)), Mat.SymmetricProduct(Down(output), Down(output).T), weights, null, mass is { } E ? Reduce(E) : null);
        var root = method == IndefiniteCareMethod.RiccatiIteration
            ? context.FirstCertified([method], Names.Of, _ =>
                RiccatiCertifier.Certify(equation, context.Drive(Steps(equation, B2.Columns), new(1e-14, 300)), context, () => null))
            : new DenseRiccati(equation, context).Solve(method == IndefiniteCareMethod.Sign ? RiccatiMethod.Sign : RiccatiMethod.Schur);

        // The stabilizing solution is unique, so if it is of no use, none is.
        var X = Mat.CopyOf(root.X);
        if (!Input.IsSemidefinite(X) || root.Certificate.Checks[0].Property != "stabilizing")
        {
            throw SolveException.NoSolution($"gamma = {Show.Number(problem.Gamma)} is too small: there is no stabilizing solution that is positive semidefinite");
        }

        X = basis is { } V ? Mat.SymmetricProduct(V * X, V.T) : X;
        var XE = mass is { } given ? X * given : X;
        var certificate = new Certificate(root.Certificate.Residual, [.. root.Certificate.Checks, Semidefinite], new(() => root.Certificate.StabilityMargin ?? double.NaN))
        {
            ConditionEstimate = root.Certificate.ConditionEstimate,
            ErrorBound = root.Certificate.ErrorBound,
        };
        return new(context, certificate, X, B2.T * XE, (B1.T * XE).Scale(1 / problem.Gamma));

        Mat Down(Mat M) => basis is { } span ? span.T * M : M;

        Mat Reduce(Mat M) => basis is { } span ? span.T * M * span : M;
    }

    private static Check Semidefinite => new("semidefinite", () => "X is positive semidefinite");

    private static Mat NullSpace(Mat J)
    {
        var qr = Qr.Pivoted(J.T);
        return J.Rows <= J.Columns && (J.Rows == 0 || Math.Abs(qr.R[J.Rows - 1, J.Rows - 1]) > 1e-12 * Math.Abs(qr.R[0, 0]))
            ? qr.Q(J.Columns)[.., J.Rows..]
            : throw SolveException.Invalid("J must have full row rank");
    }

    /// <summary>Each step adds the regulator's answer to the last step's disturbance, whose output is the whole residual.</summary>
    private static IEnumerable<Iterate<Mat>> Steps(RiccatiEquation equation, int controls)
    {
        Mat X = Mat.Zeros(equation.Order, equation.Order), residual = equation.Q, B1 = equation.B[.., controls..];
        yield return new(X, 1);
        while (true)
        {
            var loop = equation.ClosedLoop(equation.Evaluate(X).Gain);
            var step = StandardRiccati.Inner(new(Time.Continuous, loop, equation.B[.., ..controls], residual, Mat.Identity(controls), null, equation.E), "an inner equation").X;
            var F = B1.T * (equation.E is { } E ? step * E : step);
            (X, residual) = (X + step, Mat.SymmetricProduct(F.T, F));
            yield return new(X, Precision.Relative(residual.Norm(), equation.Evaluate(X).TermSize));
        }
    }
}
