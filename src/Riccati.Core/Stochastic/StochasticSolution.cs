using Riccati.LowRank;
using Riccati.Stochastic;

namespace Riccati;

/// <summary>The solution of a <see cref="StochasticCare"/>. Its certificate's stability margin is 1 - <see cref="NoiseRadius"/>.</summary>
public sealed class StochasticSolution : MatrixSolution
{
    private readonly Lazy<double>? radius;

    internal StochasticSolution(SolveContext context, double residual, MeanSquareStability stability, Mat K, Mat X)
        : base(context, stability.Certify(residual), X) => (this.K, radius) = (K.ToMatrix(), stability.Radius);

    internal StochasticSolution(SolveContext context, double residual, MeanSquareStability stability, Mat K, Factored? X, double trace)
        : base(context, stability.Certify(residual), X, K.Columns, trace) => (this.K, radius) = (K.ToMatrix(), stability.Radius);

    /// <summary>The gain of the feedback u = -K x.</summary>
    public Matrix<double> K { get; }

    /// <summary>
    /// The variance of the noise over the largest that this gain tolerates, so below 1. The first call computes it. RADI gives it
    /// for up to 600 states.
    /// </summary>
    public double? NoiseRadius => radius?.Value;
}
