using System.Runtime.CompilerServices;

namespace Riccati.Dense;

/// <summary>
/// Powers of two that make diag(Left) A diag(Right) better scaled than A without rounding anything. Without E this is a
/// similarity: Left is the inverse of Right.
/// </summary>
internal sealed record Balancing(double[] Left, double[] Right)
{
    private const int MaxSweeps = 30;

    // A step is taken only if it gains this much, so that data that are scaled well enough stay as they are.
    private const double Gain = 0.7;

    public bool IsIdentity => Left.AsSpan().IndexOfAnyExcept(1.0) < 0 && Right.AsSpan().IndexOfAnyExcept(1.0) < 0;

    /// <summary>
    /// Balances A, or the pencil (A, E). Given the diagonals of G and Q it balances the Hamiltonian [A, G; Q, A'] instead, by a
    /// scaling that keeps its structure (Benner, 2001).
    /// </summary>
    public static Balancing Of(Mat A, Mat? E = null, double[]? G = null, double[]? Q = null)
    {
        using var scratch = Scratch.Open();
        int n = A.Rows;
        var result = new Balancing(Ones(n), Ones(n));
        var sizes = A;
        if (E is { } mass)
        {
            result.Equilibrate(mass);
            sizes = Envelope(result.Apply(A), result.Apply(mass));
        }

        double[] g = new double[n], q = new double[n];
        for (int i = 0; G is not null && Q is not null && i < n; i++)
        {
            (g[i], q[i]) = (G[i] * result.Left[i] * result.Left[i], Q[i] * result.Right[i] * result.Right[i]);
        }

        result.BalanceSimilarity(sizes, g, q);
        return result;
    }

    public Mat Apply(Mat M) => IsIdentity ? M : M.Scaled(Left, Right);

    private static double[] Ones(int n)
    {
        double[] ones = new double[n];
        Array.Fill(ones, 1);
        return ones;
    }

    private static Mat Envelope(Mat A, Mat E)
    {
        double weight = Precision.PowerOfTwo(A.Norm() / E.Norm());
        var result = A.Copy();
        for (int j = 0; j < A.Columns; j++)
        {
            for (int i = 0; i < A.Rows; i++)
            {
                result[i, j] = Math.Abs(A[i, j]) + (weight * Math.Abs(E[i, j]));
            }
        }

        return result;
    }

    /// <summary>Ruiz's iteration, which brings every row and column of E to a norm near 1.</summary>
    private void Equilibrate(Mat E)
    {
        for (int sweep = 0, changes = 1; sweep < MaxSweeps && changes > 0; sweep++)
        {
            var scaled = Apply(E);
            changes = Normalize(scaled.T.Copy(), Left) + Normalize(scaled.Contiguous(), Right);
        }

        static int Normalize(Mat M, double[] scales)
        {
            int changes = 0;
            for (int j = 0; j < M.Columns; j++)
            {
                double factor = Precision.PowerOfTwo(Math.Pow(Vectors.Norm(M.Column(j)), -0.4));
                scales[j] *= factor;
                changes += factor == 1 ? 0 : 1;
            }

            return changes;
        }
    }

    /// <summary>Coordinate descent on the Frobenius norm, one state at a time, and on all states together for G against Q.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void BalanceSimilarity(Mat A, double[] g, double[] q)
    {
        double norm = A.Norm() + (Math.Sqrt(Vectors.Norm(g)) * Math.Sqrt(Vectors.Norm(q))), unit = 1 / Precision.PowerOfTwo(norm);
        Mat columns = unit * A, rows = columns.T.Copy();
        Vectors.Scale(g, unit);
        Vectors.Scale(q, unit);
        for (int sweep = 0, changes = 1; sweep < MaxSweeps && changes > 0; sweep++)
        {
            // With one of G and Q absent, the other is matched to A.
            double sizeG = Vectors.Norm(g), sizeQ = Vectors.Norm(q);
            double common = Precision.PowerOfTwo(sizeQ == 0 ? Math.Sqrt(sizeG) : sizeG == 0 ? 1 / Math.Sqrt(sizeQ) : Math.Sqrt(Math.Sqrt(sizeG) / Math.Sqrt(sizeQ)));
            changes = 0;
            for (int i = 0; i < g.Length; i++)
            {
                Rescale(i, common);
            }

            for (int i = 0; i < g.Length; i++)
            {
                // The diagonal entry is counted as if it moved too, which stops a nearly triangular A from being scaled without end.
                double column = Vectors.Dot(columns.Column(i), columns.Column(i)), row = Vectors.Dot(rows.Column(i), rows.Column(i));
                double factor = BestFactor(column, row, q[i] * q[i] / 2, g[i] * g[i] / 2);
                if (factor != 1)
                {
                    Rescale(i, factor);
                    ScaleState(columns, i, factor);
                    ScaleState(rows, i, 1 / factor);
                    changes++;
                }
            }
        }

        void Rescale(int i, double factor) =>
            (Left[i], Right[i], g[i], q[i]) = (Left[i] / factor, Right[i] * factor, g[i] / factor / factor, q[i] * factor * factor);
    }

    private static void ScaleState(Mat M, int i, double factor)
    {
        Vectors.Scale(M.Column(i), factor);
        for (int j = 0; j < M.Columns; j++)
        {
            M[i, j] /= factor;
        }
    }

    /// <summary>The power of two f that minimises column f^2 + row / f^2 + q f^4 + g / f^4.</summary>
    private static double BestFactor(double column, double row, double q, double g)
    {
        if (column + q == 0 || row + g == 0)
        {
            return 1;
        }

        double factor = 1, step = Cost(2) < Cost(1) ? 2 : 0.5;
        while (Cost(factor * step) < Cost(factor) && Math.Abs(Math.ILogB(factor)) < 60)
        {
            factor *= step;
        }

        return Cost(factor) < Gain * Cost(1) ? factor : 1;

        double Cost(double f) => ((column + (q * f * f)) * f * f) + ((row + (g / (f * f))) / (f * f));
    }
}
