using Riccati.ReducedOrder;

namespace Riccati.Estimation;

/// <summary>Checks a caller's matrices step by step, each combination of family entries once.</summary>
internal sealed class PlantReader(Timed A, Timed C, Timed L, Timed R, Timed V1, Timed V2, Timed V12)
{
    private readonly Dictionary<(string, string, string, string, string, int), Transition> steps = [];
    private readonly Dictionary<(string, string, int), Target> targets = [];

    /// <summary>The plant over a number of steps, or the steady one. Every target has the order of its L.</summary>
    public Plant Read(int? horizon, Matrix<double>? Q0)
    {
        int n = horizon is null ? Input.Order(A.NameAt(0), A.At(0)) : Input.Order(nameof(Q0), Q0);
        var start = horizon is null ? Mat.Zeros(n, n) : Input.Semidefinite(nameof(Q0), Q0, n);
        List<Transition> transitions = [];
        List<Target> wanted = [TargetAt(0, n)];
        for (int k = 0; k < (horizon ?? 1); k++)
        {
            Workers.ThrowIfCancelled();
            transitions.Add(StepAt(k, n));
            n = transitions[k].A.Rows;
            wanted.Add(TargetAt(k + 1, n));
            if (k == 0)
            {
                RequireRoom(horizon ?? 1, wanted[1].Order, transitions[0].C.Rows);
            }
        }

        return new(transitions, wanted, start);
    }

    private static void RequireRoom(int horizon, double q, double p)
    {
        if (horizon * (1000 + (32 * q * ((2 * q) + p))) > GC.GetGCMemoryInfo().TotalAvailableMemoryBytes)
        {
            throw SolveException.Invalid($"N is {horizon}, and a schedule of that length would not fit in memory; leave N out for constant gains");
        }
    }

    // An array of no rows cannot say how many columns it has.
    private static Mat Matrix(Timed source, int k, int? rows, int columns) =>
        source.At(k) is { RowCount: 0, ColumnCount: 0 } && (rows is null or 0 || columns == 0)
            ? Mat.Zeros(rows ?? 0, columns)
            : Input.Matrix(source.NameAt(k), source.At(k), rows, columns);

    private static Mat DefiniteOrIdentity(Timed source, int k, int order) =>
        source.At(k) is { } given ? Input.Definite(source.NameAt(k), given, order) : Mat.Identity(order);

    private Transition StepAt(int k, int n)
    {
        var key = (A.NameAt(k), C.NameAt(k), V1.NameAt(k), V2.NameAt(k), V12.NameAt(k), n);
        if (steps.TryGetValue(key, out var known))
        {
            return known;
        }

        Mat a = Matrix(A, k, null, n), c = Matrix(C, k, null, n);
        var step = new Transition(
            a,
            c,
            Input.Semidefinite(V1.NameAt(k), V1.At(k), a.Rows),
            DefiniteOrIdentity(V2, k, c.Rows),
            V12.At(k) is null ? Mat.Zeros(a.Rows, c.Rows) : Matrix(V12, k, a.Rows, c.Rows));

        // Through the Schur complement, so that the units of y do not matter.
        return Cholesky.Exceeds(step.NoiseThrough(step.NoiseRegression()), -Math.Max(Input.RoundingLevel * step.V1.Norm(), Precision.Tiny))
            ? steps[key] = step
            : throw SolveException.Invalid($"{V12.NameAt(k)} is too large for {V1.NameAt(k)} and {V2.NameAt(k)}: [V1 V12; V12' V2] must be positive semidefinite");
    }

    private Target TargetAt(int k, int n)
    {
        var key = (L.NameAt(k), R.NameAt(k), n);
        if (targets.TryGetValue(key, out var known))
        {
            return known;
        }

        var l = Matrix(L, k, null, n);
        return targets[key] = new(L.NameAt(k), l, DefiniteOrIdentity(R, k, l.Rows), l.Rows);
    }
}
