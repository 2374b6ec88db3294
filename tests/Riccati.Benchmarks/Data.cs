using MathNet.Numerics.Distributions;
using Riccati.Dense;

namespace Riccati.Benchmarks;

/// <summary>Seeded matrices with standard normal entries.</summary>
internal sealed class Data(int seed)
{
    private readonly Random random = new(seed);

    public static M Identity(int n) => M.Build.DenseIdentity(n);

    public static M Times(M left, M right) => (Mat.CopyOf(left) * Mat.CopyOf(right)).ToMatrix();

    public M Normal(int rows, int columns) => M.Build.Random(rows, columns, new Normal(random));

    /// <summary>Its eigenvalues fill the unit disc.</summary>
    public M Square(int n) => Normal(n, n) / Math.Sqrt(n);

    /// <summary>A with its eigenvalues in the unit disc, n / 4 inputs and outputs, and Q = I + C'C.</summary>
    public (M A, M B, M Q) Plant(int n)
    {
        var (A, B, C) = (Square(n), Normal(n, n / 4), Normal(n / 4, n));
        return (A, B, Identity(n) + Times(C.Transpose(), C));
    }
}
