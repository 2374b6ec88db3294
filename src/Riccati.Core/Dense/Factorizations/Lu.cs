using System.Runtime.CompilerServices;

namespace Riccati.Dense;

/// <summary>P A = L U with partial pivoting, by Toledo's recursion.</summary>
internal sealed class Lu
{
    private const int LeafColumns = 16;

    private readonly Mat factors;
    private readonly int[] pivots;

    private Lu(Mat overwritten)
    {
        factors = overwritten;
        pivots = new int[overwritten.Rows];
        Factor(factors, pivots);
    }

    /// <summary>The smallest pivot's size over the largest's: a cheap hint at 1 / cond, and 0 or NaN for a singular matrix.</summary>
    public double PivotRatio
    {
        get
        {
            double smallest = double.MaxValue, largest = 0;
            for (int i = 0; i < pivots.Length; i++)
            {
                (smallest, largest) = (Math.Min(smallest, Math.Abs(factors[i, i])), Math.Max(largest, Math.Abs(factors[i, i])));
            }

            return Precision.Relative(smallest, largest);
        }
    }

    public bool IsSingular => !(PivotRatio > 0);

    public double LogAbsDeterminant => Enumerable.Range(0, pivots.Length).Sum(i => Math.Log(Math.Abs(factors[i, i])));

    public static Lu Of(Mat A) => new(A.Copy());

    public static Lu Overwriting(Mat A) => new(A);

    /// <summary>Returns this factorization, or breaks down naming the matrix that is singular.</summary>
    public Lu Invertible(string name) => IsSingular ? throw new BreakdownException($"{name} is singular") : this;

    public Mat Solve(Mat B) => SolveInPlace(B.Copy());

    public Mat SolveInPlace(Mat B)
    {
        SwapRows(B, pivots);
        return Triangular.Solve(factors, Triangle.Upper, Triangular.Solve(factors, Triangle.UnitLower, B));
    }

    public Mat Inverse() => SolveInPlace(Mat.Identity(pivots.Length));

    private static void Factor(Mat A, Span<int> pivots)
    {
        if (A.Columns <= LeafColumns)
        {
            Eliminate(A, pivots);
            return;
        }

        int half = Triangular.Half(A.Columns);
        Factor(A[.., ..half], pivots[..half]);
        SwapRows(A[.., half..], pivots[..half]);
        Triangular.Solve(A[..half, ..half], Triangle.UnitLower, A[..half, half..]);
        Product.Add(A[half.., half..], -1, A[half.., ..half], A[..half, half..]);
        Factor(A[half.., half..], pivots[half..]);
        SwapRows(A[half.., ..half], pivots[half..]);
        foreach (ref int pivot in pivots[half..])
        {
            pivot += half;
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Eliminate(Mat A, Span<int> pivots)
    {
        for (int k = 0; k < A.Columns; k++)
        {
            pivots[k] = k + Vectors.IndexOfLargest(A.Column(k)[k..]);
            A.T.SwapColumns(k, pivots[k]);
            if (A[k, k] == 0)
            {
                continue;
            }

            var multipliers = A.Column(k)[(k + 1)..];
            Vectors.Scale(multipliers, 1 / A[k, k]);
            for (int j = k + 1; j < A.Columns; j++)
            {
                Vectors.AddScaled(A.Column(j)[(k + 1)..], -A[k, j], multipliers);
            }
        }
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void SwapRows(Mat A, ReadOnlySpan<int> pivots)
    {
        for (int j = 0; j < A.Columns; j++)
        {
            var column = A.Column(j);
            for (int i = 0; i < pivots.Length; i++)
            {
                (column[i], column[pivots[i]]) = (column[pivots[i]], column[i]);
            }
        }
    }
}
