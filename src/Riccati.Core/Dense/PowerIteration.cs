namespace Riccati.Dense;

/// <summary>Rough spectral radii from a few applications of an operator.</summary>
internal static class PowerIteration
{
    /// <summary>The mean growth per step over the second half of the steps, which complex pairs do not disturb.</summary>
    public static double Growth(Func<Mat, Mat> apply, Mat start, int steps)
    {
        var x = start;
        double logGrowth = 0;
        for (int k = 0; k < steps; k++)
        {
            double before = x.Norm();
            if (before == 0)
            {
                return 0;
            }

            x = apply(x.Scale(1 / before));
            logGrowth += k >= steps / 2 ? Math.Log(x.Norm()) : 0;
        }

        return Math.Exp(logGrowth / (steps - (steps / 2)));
    }

    /// <summary>
    /// The geometric mean of the largest and smallest eigenvalue sizes of M. As the parameter of a Cayley transform it treats both
    /// ends of the spectrum alike.
    /// </summary>
    public static double SpectralMiddle(Mat M)
    {
        using var scratch = Scratch.Open();
        return SpectralMiddle(x => M * x, Lu.Of(M).SolveInPlace, M.Rows);
    }

    /// <summary>The same for an operator, given with its inverse.</summary>
    public static double SpectralMiddle(Func<Mat, Mat> apply, Func<Mat, Mat> invert, int order)
    {
        int steps = order < 16 ? 2 : 4;
        double largest = Growth(apply, Mat.Generic(order, 1), steps), spread = 1 / Growth(invert, Mat.Generic(order, 1), steps) / largest;

        // Far below the largest eigenvalue, a shift would lose more digits than it saves steps.
        double middle = largest * Math.Sqrt(spread > 1e-10 ? spread : 1e-10);
        return double.IsNormal(middle) ? middle : 1;
    }
}
