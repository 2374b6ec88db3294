namespace Riccati.Estimation;

/// <summary>A certified estimator. It has a radius if and only if it is steady.</summary>
internal sealed record EstimatorDesign(
    IReadOnlyList<(Mat Ae, Mat Be)> Gains, IReadOnlyList<Matrix<double>> Ces, IReadOnlyList<double> Costs, double KalmanCost, Mat Q, Certificate Certificate)
{
    public double? Radius { get; init; }

    public IReadOnlyList<double>? LocalMinima { get; init; }
}
