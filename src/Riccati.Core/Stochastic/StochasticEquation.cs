using Riccati.Algebraic;
using Riccati.Linear;

namespace Riccati.Stochastic;

/// <summary>The dense stochastic Riccati equation: that of the drift, and a pair of matrices for each noise channel.</summary>
internal sealed record StochasticEquation(RiccatiEquation Drift, IReadOnlyList<(Mat A, Mat B)> Noise)
{
    public int Order => Drift.Order;

    /// <summary>The ordinary equation whose weights include the noise terms at X. At X it has the same residual and gain.</summary>
    public RiccatiEquation Frozen(Mat X)
    {
        var (Q, R, S) = (Drift.Q.Copy(), Drift.R.Copy(), Drift.S?.Copy() ?? Mat.Zeros(Order, Drift.B.Columns));
        foreach (var (A, B) in Noise)
        {
            using var scratch = Scratch.Open();
            var XB = X * B;
            Q.Add(1, Mat.SymmetricProduct(A.T, X * A));
            R.Add(1, Mat.SymmetricProduct(B.T, XB));
            Product.Add(S, 1, A.T, XB);
        }

        return new(Time.Continuous, Drift.A, Drift.B, Q, R, S, Drift.E);
    }

    public Evaluation Evaluate(Mat X) => Frozen(X).Evaluate(X);

    /// <summary>The operator of the second moments under u = -K x, which is also the derivative of the residual.</summary>
    public GeneralizedLyapunov Loop(Mat K) =>
        GeneralizedLyapunov.Single(Time.Continuous, Drift.ClosedLoop(K), Drift.E, Noise.Select(channel => Product.Add(channel.A.Copy(), -1, channel.B, K)));

    public StochasticEquation WithWeights(Mat Q, Mat R, Mat? S) => this with { Drift = new(Time.Continuous, Drift.A, Drift.B, Q, R, S, Drift.E) };

    /// <summary>The equation in rescaled states. Its solution Y and gain F give X = Left Y Left and K = F inv(Right).</summary>
    public (StochasticEquation Equation, Balancing Units) Balanced()
    {
        var (_, G, _) = Drift.StandardForm();
        var units = Balancing.Of(Drift.A, Drift.E, Diagonal(G), Diagonal(Drift.Q));
        var (left, right) = (units.Left, units.Right);
        var drift = new RiccatiEquation(
            Time.Continuous, units.Apply(Drift.A), Drift.B.Scaled(left, null), Drift.Q.Scaled(right, right), Drift.R, Drift.S?.Scaled(right, null), Drift.E?.Scaled(left, right));
        return (new(drift, [.. Noise.Select(channel => (units.Apply(channel.A), channel.B.Scaled(left, null)))]), units);
    }

    private static double[] Diagonal(Mat M) => [.. Enumerable.Range(0, M.Rows).Select(i => Math.Abs(M[i, i]))];
}
