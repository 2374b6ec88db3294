namespace Riccati.Linear;

/// <summary>An equation's residual at X.</summary>
/// <param name="X">The point.</param>
/// <param name="Residual">The left side minus the right.</param>
/// <param name="TermSize">The sum of the norms of the terms.</param>
/// <param name="Gain">All of X that the derivative depends on: K for a Riccati equation, and nothing for a linear one.</param>
internal sealed record Evaluation(Mat X, Mat Residual, double TermSize, Mat Gain = default)
{
    public double Scaled { get; } = Precision.Relative(Residual.Norm(), TermSize);
}

/// <summary>A relative change D of one data matrix changes the residual by Size Left D Right, where null is the identity.</summary>
internal readonly record struct Perturbation(double Size, Mat? Left, Mat? Right);

/// <summary>A dense equation F(X) = 0 whose derivative is a Sylvester operator. Refinement and error bounds need no more than this.</summary>
internal abstract class MatrixEquation
{
    public abstract bool IsSymmetric { get; }

    /// <summary>The residual, computed in the precision of X's type.</summary>
    public abstract Evaluation Evaluate<T>(T X)
        where T : struct, IMatrixArithmetic<T>;

    public abstract SylvesterOperator Derivative(Evaluation at);

    public abstract IEnumerable<Perturbation> Perturbations(Evaluation at);

    /// <summary>Removes the asymmetry that rounding leaves in what should be symmetric, in place.</summary>
    public Mat Project(Mat M) => IsSymmetric ? M.Symmetrize() : M;

    protected static T Times<T>(T left, Mat? right)
        where T : struct, IMatrixArithmetic<T> => right is { } factor ? left * (T)factor : left;
}
