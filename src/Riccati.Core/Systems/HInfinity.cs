using Riccati.Algebraic;
using Riccati.Linear;

namespace Riccati.Systems;

/// <summary>The H-infinity norm by the level-set iteration of Boyd and Balakrishnan (1990) and Bruinsma and Steinbuch (1990).</summary>
internal static class HInfinity
{
    private const double Accuracy = 1e-10;

    // Each resonance costs a frequency response; the least damped ones nearly always hold the peak.
    private const int ResonancesTried = 12;

    /// <summary>The largest gain over all frequencies, and where it is; infinite for a system that is not stable.</summary>
    public static PeakGain Norm(LinearSystem system)
    {
        if (!system.IsStable)
        {
            return new(double.PositiveInfinity, double.NaN);
        }

        var run = Driver.Run(Steps(system), new StoppingRule(Accuracy, 50));
        return run.Outcome == Outcome.Converged ? run.State : throw new BreakdownException("the H-infinity norm iteration did not converge");
    }

    private static IEnumerable<Iterate<PeakGain>> Steps(LinearSystem system)
    {
        var peak = Highest(system, FirstGuesses(system));
        while (true)
        {
            // The gain exceeds the level, if anywhere, on whole intervals between crossings.
            double[] crossings = peak.Value == 0 ? [] : Crossings(system, (1 + (2 * Accuracy)) * peak.Value);
            var next = Highest(system, crossings.Zip(crossings.Skip(1), (low, high) => low > 0 ? Math.Sqrt(low * high) : high / 2));
            double gain = Precision.Relative(Math.Max(next.Value - peak.Value, 0), next.Value);
            peak = gain > 0 ? next : peak;
            yield return new(peak, gain);
        }
    }

    private static IEnumerable<double> FirstGuesses(LinearSystem system)
    {
        var poles = system.Form.Eigenvalues().Where(pole => pole.Imaginary >= 0);
        return system.Time == Time.Continuous
            ? [0, double.PositiveInfinity, .. poles.OrderBy(pole => -pole.Real / pole.Magnitude).Take(ResonancesTried).SelectMany(pole => new[] { pole.Magnitude, 1.7 * pole.Magnitude })]
            : [0, 0.9, 2.3, Math.PI, .. poles.OrderByDescending(pole => pole.Magnitude).Take(ResonancesTried).Select(pole => Math.Abs(pole.Phase))];
    }

    /// <summary>The frequencies at which a singular value may equal the level. The test is loose, since a false one only costs time.</summary>
    private static double[] Crossings(LinearSystem system, double level)
    {
        Mat C = (1 / level) * system.C, D = (1 / level) * system.D;
        var boundedReal = new RiccatiEquation(system.Time, system.A, system.B, C.T * C, (D.T * D).AddToDiagonal(-1), C.T * D);
        var values = new BalancedRiccati(boundedReal).Equation.PencilForm().Eigenvalues();
        double floor = system.Time == Time.Continuous ? 1e-10 * system.Form.S.Norm() : 0;
        var crossings = values
            .Where(value => Complex.IsFinite(value) && Math.Abs(system.Time.Margin(value)) <= floor + (1e-3 * value.Magnitude))
            .Select(value => Math.Abs(system.Time == Time.Continuous ? value.Imaginary : value.Phase));
        return [.. crossings.Append(0).Append(system.Time == Time.Continuous ? 0 : Math.PI).Distinct().Order()];
    }

    private static PeakGain Highest(LinearSystem system, IEnumerable<double> frequencies) =>
        frequencies.Select(frequency => new PeakGain(Gain(system, frequency), frequency)).DefaultIfEmpty().MaxBy(peak => peak.Value);

    private static double Gain(LinearSystem system, double frequency)
    {
        if (double.IsInfinity(frequency))
        {
            return Svd.Norm(system.D);
        }

        var (real, imaginary) = system.Response(frequency);
        return Svd.Norm(Mat.Blocks(real, -imaginary, imaginary, real));
    }
}
