namespace Riccati.Transport;

/// <summary>Checks any method's u and v against the equation, in O(n) memory.</summary>
internal static class TransportCertifier
{
    private const double LargestResidual = 1e-9;

    // At c = 1 the bound on t is attained, and a double root is known only to about this accuracy.
    private const double Slack = 1e-6;

    public static TransportSolution Certify(TransportModel model, Candidate found, SolveContext context)
    {
        var at = TransportPoint.At(new(model, isStored: false), found.U, found.V);
        RequireResidual(at.Error / Math.Max(1, Math.Max(found.U.Max(), found.V.Max())), context);

        // D - CX and A - XC are diagonal minus rank one, and so are M-matrices exactly if s and t are at most 1.
        double s = model.C * (1 - model.Alpha) / 2 * Vectors.Dot(model.Weights, found.V), t = model.C * (1 + model.Alpha) / 2 * Vectors.Dot(model.Weights, found.U);
        if (!(found.U.Min() > 0 && found.V.Min() > 0 && Math.Max(s, t) <= 1 + Slack))
        {
            throw new BreakdownException("the root it found is not the minimal positive one");
        }

        if (Math.Min(s, t) > 1 - 1e-4)
        {
            context.Warnings.Add("the equation is critical or nearly so: X changes like the square root of a change in c"
                + (context.Outcome is null ? "" : ", and the error of an iteration can be the square root of its residual"));
        }

        var minimal = new Check("minimal positive", () => $"u, v > 0, and D - CX and A - XC are M-matrices, as s = {Show.Number(s)} and t = {Show.Number(t)} are at most 1");
        double[] squares = model.Tabulate(j => found.V[j] * found.V[j]);
        double normF = Math.Sqrt(Cauchy.ForEachNode(model.N, i => found.U[i] * found.U[i] * Cauchy.Sums(squares, model.Gamma, -model.Delta[i]).Second).Sum());
        return new(context, new(MatrixResidual(model, at), [minimal]), model, found, normF);
    }

    /// <summary>A run that was cut off fails whatever its residual, which near a double root says little about the error.</summary>
    public static void RequireResidual(double residual, SolveContext context)
    {
        if (context.Outcome == Outcome.OutOfSteps || !(residual <= Math.Max(LargestResidual, 10 * (context.Options.Tolerance ?? 0))))
        {
            throw new BreakdownException($"its residual is {Show.Size(residual)}" + (context.Outcome is null ? "" : "; try secular"));
        }
    }

    /// <summary>The residual is (Xq + e)(X'q + e)' - uv' = (u - a)(v - b)' - uv', where a and b are the residuals of the vector equations.</summary>
    private static double MatrixResidual(TransportModel model, TransportPoint at)
    {
        Mat u = TransportModel.Column(at.U), a = TransportModel.Column(model.Tabulate(at.ResidualOfU));
        Mat v = TransportModel.Column(at.V), b = TransportModel.Column(model.Tabulate(at.ResidualOfV));
        return (Qr.Of(Mat.Beside(a, u)).R * Qr.Of(Mat.Beside(v - b, b)).R.T).Norm() / ((u.Norm() * v.Norm()) + ((u - a).Norm() * (v - b).Norm()));
    }
}
