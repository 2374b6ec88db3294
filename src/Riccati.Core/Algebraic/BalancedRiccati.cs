using Riccati.Linear;

namespace Riccati.Algebraic;

/// <summary>A Riccati equation in better units for its states and inputs. The change is by powers of two, so nothing is rounded.</summary>
internal sealed class BalancedRiccati
{
    private readonly Balancing states;

    public BalancedRiccati(RiccatiEquation original)
    {
        double[] weights = InputWeights(original), G = new double[original.Order], Q = new double[original.Order];
        for (int i = 0; i < original.Order; i++)
        {
            Q[i] = Math.Abs(original.Q[i, i]);
        }

        for (int j = 0; j < weights.Length; j++)
        {
            for (int i = 0; i < original.Order; i++)
            {
                double b = original.B[i, j], s = original.S?[i, j] ?? 0;
                (G[i], Q[i]) = (G[i] + (b / weights[j] * b), Q[i] + (s / weights[j] * s));
            }
        }

        states = Balancing.Of(original.A, original.E, G, Q);

        // Each input is scaled so that its column of B and its weight are alike: they share a column of the extended pencil.
        var B = original.B.Scaled(states.Left, null);
        double[] inputs = new double[weights.Length];
        for (int j = 0; j < inputs.Length; j++)
        {
            double length = Vectors.Norm(B.Column(j));
            inputs[j] = Precision.PowerOfTwo(length > 0 ? length / weights[j] : 1 / Math.Sqrt(weights[j]));
        }

        Equation = new(
            original.Time,
            states.Apply(original.A),
            B.Scaled(null, inputs),
            original.Q.Scaled(states.Right, states.Right),
            original.R.Scaled(inputs, inputs),
            original.S?.Scaled(states.Right, inputs),
            original.E is { } E ? states.Apply(E) : null);
    }

    public RiccatiEquation Equation { get; }

    public Mat Unbalance(Mat X) => X.Scaled(states.Left, states.Left);

    public Mat Balance(Mat X)
    {
        double[] inverse = [.. states.Left.Select(scale => 1 / scale)];
        return X.Scaled(inverse, inverse);
    }

    /// <summary>A positive stand-in for the diagonal of R, or of R + B'XB.</summary>
    private static double[] InputWeights(RiccatiEquation equation)
    {
        double[] weights = new double[equation.B.Columns];
        for (int j = 0; j < weights.Length; j++)
        {
            double weight = Math.Abs(equation.R[j, j]);
            for (int i = 0; equation.Time == Time.Discrete && i < equation.Order; i++)
            {
                weight += Math.Abs(equation.Q[i, i]) * equation.B[i, j] * equation.B[i, j];
            }

            weights[j] = weight > 0 ? weight : Precision.PowerOfTwo(Vectors.Norm(equation.R.Column(j)));
        }

        return weights;
    }
}
