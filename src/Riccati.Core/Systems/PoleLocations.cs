using Riccati.Linear;

namespace Riccati.Systems;

/// <summary>Which side of the stability boundary the poles are on, given that the matrix itself is known only to some accuracy.</summary>
internal sealed class PoleLocations
{
    private readonly Time time;
    private readonly Mat matrix;
    private readonly double noise;
    private readonly double error;

    /// <param name="time">The time domain.</param>
    /// <param name="form">The Schur form of the system.</param>
    /// <param name="error">An estimate of the matrix's relative error beyond rounding. A large one is no estimate, and is ignored.</param>
    public PoleLocations(Time time, Schur form, double error = 0)
    {
        (this.time, matrix, Poles) = (time, form.DivideByMass(form.S), form.Eigenvalues());
        this.error = error < 1e-3 ? error : 0;
        noise = matrix.Norm() * ((8 * Precision.Epsilon) + Math.Min(10 * this.error, 1e-6));
    }

    public Complex[] Poles { get; }

    public double Margin => time.Margin(Poles);

    /// <summary>Whether every pole is inside the stable region by more than the noise.</summary>
    public bool IsStable => Margin > noise;

    /// <summary>Whether the margin is as small as the error, or as the split that rounding the data gives a double eigenvalue on the boundary.</summary>
    public bool IsMarginal
    {
        get
        {
            double radius = time == Time.Continuous ? 0 : 1;
            foreach (var pole in Poles)
            {
                radius = Math.Max(radius, pole.Magnitude);
            }

            return Margin < Math.Max(Math.Sqrt(Precision.Epsilon), 10 * error) * radius;
        }
    }

    /// <summary>The least stable pole, for messages.</summary>
    public string Worst => Poles.Length == 0 ? "none" : Show.Eigenvalue(time.LeastStable(Poles), IsStable ? 0 : noise);

    /// <summary>
    /// Whether noise explains every unstable pole. A multiple pole moves much further than the noise, so the test is that the way
    /// from the pole to the boundary lies in the pseudospectrum.
    /// </summary>
    public bool IsStableOrOnBoundary()
    {
        // However large the matrix, a pole far outside the unit circle is not on it.
        if (!(Margin >= -Math.Min(1e-3 * matrix.Norm(), time == Time.Discrete ? 0.05 : double.PositiveInfinity)))
        {
            return false;
        }

        var triangle = new Lazy<ComplexTriangle>(() => new(matrix));
        return Poles.Where(pole => time.Margin(pole) < -noise).All(pole =>
            HasStableCentre(pole)
            && IsNearlyPole(triangle.Value, time.NearestOnBoundary(pole)) && IsNearlyPole(triangle.Value, (pole + time.NearestOnBoundary(pole)) / 2));
    }

    /// <summary>Noise scatters a multiple pole but hardly moves the mean of its parts, so some cluster around it must have a stable mean.</summary>
    private bool HasStableCentre(Complex pole)
    {
        var (size, sum, count) = (matrix.Norm(), Complex.Zero, 0);
        foreach (var other in Poles.Where(other => (other - pole).Magnitude <= 1e-2 * size).OrderBy(other => (other - pole).Magnitude))
        {
            (sum, count) = (sum + other, count + 1);
            if (time.Margin(sum / count) >= -Math.Max(100 * noise, Math.Sqrt(Precision.Epsilon) * size))
            {
                return true;
            }
        }

        return false;
    }

    private bool IsNearlyPole(ComplexTriangle triangle, Complex point)
    {
        var (real, imaginary) = triangle.Resolvent(point, Mat.Generic(matrix.Rows, 2));
        return !(double.Hypot(real.Norm(), imaginary.Norm()) * 4 * noise < 1);
    }
}
