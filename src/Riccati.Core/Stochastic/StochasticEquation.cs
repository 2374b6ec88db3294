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

    /// <summary>The mean rate of change of (Ex)'X(Ex), as a quadratic form in x and u.</summary>
    public Mat Rate(Mat X)
    {
        var terms = WithWeights(Mat.Zeros(Order, Order), Mat.Zeros(Drift.B.Columns, Drift.B.Columns), null).Frozen(X);
        var XE = terms.E is { } mass ? X * mass : X;
        Mat state = (terms.A.T * XE).Symmetrize().Scale(2).Add(1, terms.Q), cross = (XE.T * terms.B).Add(1, terms.S!.Value);
        return Mat.Blocks(state, cross, cross.T, terms.R);
    }

    /// <summary>The X whose quadratic form is the cost of a stabilizing gain, with slack I added to Q.</summary>
    public Mat Value(Mat K, double slack = 0) => Loop(K).Solve([Drift.ClosedLoopCost(K).AddToDiagonal(slack).Scale(-1)], 1e-11).X[0];

    /// <summary>The same plant with Q = I and R = I, for searches that need a definite cost.</summary>
    public StochasticEquation WithUnitWeights() => WithWeights(Mat.Identity(Order), Mat.Identity(Drift.B.Columns), null);

    public StochasticEquation WithWeights(Mat Q, Mat R, Mat? S) => this with { Drift = new(Time.Continuous, Drift.A, Drift.B, Q, R, S, Drift.E) };

    /// <summary>The equation in rescaled states. Its solution Y and gain F give X = Left Y Left and K = F inv(Right).</summary>
    public (StochasticEquation Equation, Balancing Units) Balanced()
    {
        var (_, G, _) = (Lu.Of(Drift.R).IsSingular ? WithUnitWeights() : this).Drift.StandardForm();
        var units = Balancing.Of(Drift.A, Drift.E, Diagonal(G), Diagonal(Drift.Q));
        var (left, right) = (units.Left, units.Right);
        var drift = new RiccatiEquation(
            Time.Continuous, units.Apply(Drift.A), Drift.B.Scaled(left, null), Drift.Q.Scaled(right, right), Drift.R, Drift.S?.Scaled(right, null), Drift.E?.Scaled(left, right));
        return (new(drift, [.. Noise.Select(channel => (units.Apply(channel.A), channel.B.Scaled(left, null)))]), units);
    }

    /// <summary>Checks and copies the data of a plant with one noise channel and symmetric weights of any sign.</summary>
    public static StochasticEquation Read(Matrix<double> A, Matrix<double> B, Matrix<double> C, Matrix<double> D, Matrix<double> Q, Matrix<double> R)
    {
        Mat a = Input.Square(nameof(A), A), b = Input.Matrix(nameof(B), B, a.Rows);
        var (n, m) = (b.Rows, b.Columns);
        return new(
            new(Time.Continuous, a, b, Input.Symmetric(nameof(Q), Q, n), Input.Symmetric(nameof(R), R, m)),
            [(Input.Matrix(nameof(C), C, n, n), Input.Matrix(nameof(D), D, n, m))]);
    }

    private static double[] Diagonal(Mat M) => [.. Enumerable.Range(0, M.Rows).Select(i => Math.Abs(M[i, i]))];
}
