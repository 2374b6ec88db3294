using Riccati.Linear;

namespace Riccati.Systems;

/// <summary>A state-space model inside the library. Its Schur form is computed once and serves poles, Gramians and frequency responses.</summary>
internal sealed class LinearSystem
{
    private readonly Lazy<Schur> form;
    private readonly Lazy<(ComplexTriangle A, Mat B, Mat C)> triangular;

    public LinearSystem(Time time, Mat A, Mat B, Mat C, Mat? D = null)
    {
        (Time, this.A, this.B, this.C, this.D) = (time, A, B, C, D ?? Mat.Zeros(C.Rows, B.Columns));
        form = new(() => Schur.Balanced(A));
        triangular = new(() => (new(Form.S), Form.Q.T * B, C * Form.Z));
    }

    public Time Time { get; }

    public Mat A { get; }

    public Mat B { get; }

    public Mat C { get; }

    public Mat D { get; }

    public Schur Form => form.Value;

    public bool IsStable => new PoleLocations(Time, Form).IsStable;

    /// <summary>The transfer matrix at a frequency in radians per unit of time, or per sample.</summary>
    public (Mat Real, Mat Imaginary) Response(double frequency)
    {
        var (triangle, input, output) = triangular.Value;
        var (real, imaginary) = triangle.Resolvent(Time == Time.Continuous ? new(0, frequency) : Complex.FromPolarCoordinates(1, frequency), input);
        return ((output * real).Add(1, D), output * imaginary);
    }

    public double H2Norm() =>
        !IsStable || (Time == Time.Continuous && D.Norm() > 0)
            ? double.PositiveInfinity
            : double.Hypot((C * Hammarling.Factor(Time, Form, B)).Norm(), D.Norm());

    public double[] HankelSingularValues() => Svd.Of(Hammarling.Factor(Time, Form.Transposed(), C.T).T * Hammarling.Factor(Time, Form, B)).Values;
}
