namespace Riccati.Dense;

/// <summary>The matrix exponential by scaling, a [9/9] Pade approximant and squaring (Higham, 2005).</summary>
internal static class Exponential
{
    private const int Degree = 9;

    /// <summary>How often to halve a matrix of this norm so that it falls below the limit.</summary>
    public static int Halvings(double norm, double limit) =>
        !double.IsFinite(norm) ? throw new BreakdownException("the numbers overflowed") : norm <= limit ? 0 : Math.ILogB(norm / limit) + 1;

    public static Mat Of(Mat A)
    {
        // Up to norm 2 this approximant is exact to working precision.
        int halvings = Halvings(A.Norm(), 2);
        var X = Math.ScaleB(1, -halvings) * A;
        Mat square = X * X, power = Mat.Identity(A.Rows), even = Mat.Zeros(A.Rows, A.Rows), odd = Mat.Zeros(A.Rows, A.Rows);
        double coefficient = 1;
        for (int k = 0; k <= Degree; k++)
        {
            power = k > 0 && k % 2 == 0 ? power * square : power;
            (k % 2 == 0 ? even : odd).Add(coefficient, power);
            coefficient *= (double)(Degree - k) / (((2 * Degree) - k) * (k + 1));
        }

        odd = X * odd;
        var result = Lu.Overwriting(even - odd).SolveInPlace(even + odd);
        for (int k = 0; k < halvings; k++)
        {
            result *= result;
        }

        return result;
    }
}
