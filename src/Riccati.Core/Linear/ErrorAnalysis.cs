namespace Riccati.Linear;

/// <summary>Condition estimates and forward error bounds in the Frobenius norm.</summary>
internal static class ErrorAnalysis
{
    private const int PowerSteps = 6;

    /// <summary>The certificate of an answer, with the estimates if the user asked for them.</summary>
    public static Certificate Certify(MatrixEquation equation, Evaluation at, SolveContext context, Check check, Lazy<double>? margin = null)
    {
        var certificate = new Certificate(at.Scaled, [check], margin);
        if (context.Options.EstimateError)
        {
            // The matrices of the power steps must not pile up in the caller's scope.
            using var unpooled = Scratch.Suspend();
            var derivative = equation.Derivative(at);
            var adjoint = derivative.Adjoint();
            Perturbation[] perturbations = [.. equation.Perturbations(at)];

            // The norm of a map J is the root of the largest eigenvalue of J J*.
            double NormOfInverseAfter(Func<Mat, Mat> gram) => Math.Sqrt(PowerIteration.Growth(
                Z => equation.Project(derivative.Solve(gram(adjoint.Solve(Z)))), equation.Project(Mat.Generic(at.X.Rows, at.X.Columns)), PowerSteps));

            certificate.ConditionEstimate = Precision.Relative(NormOfInverseAfter(Z => Gram(perturbations, Z)), at.X.Norm());

            // The error is the Newton correction plus what that leaves; the factor 2 covers the norm estimate and higher orders.
            var correction = equation.Project(derivative.Solve(equation.Evaluate<Wide>(at.X).Residual));
            double remainder = equation.Evaluate((Wide)at.X - correction).Residual.Norm();
            certificate.ErrorBound = Precision.Epsilon + Precision.Relative(2 * (correction.Norm() + (NormOfInverseAfter(Z => Z) * remainder)), at.X.Norm());
        }

        return certificate;
    }

    private static Mat Gram(Perturbation[] perturbations, Mat Z)
    {
        var sum = Mat.Zeros(Z.Rows, Z.Columns);
        foreach (var (size, left, right) in perturbations)
        {
            var term = left is { } L ? L * (L.T * Z) : Z;
            sum.Add(size * size, right is { } R ? term * R.T * R : term);
        }

        return sum;
    }
}
