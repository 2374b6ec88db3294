namespace Riccati.Dense;

/// <summary>Shares a kernel's work among the cores, and lets long factorizations see the running solve's cancellation.</summary>
internal static class Workers
{
    // Below this many flops a share, waking a thread costs more than it saves.
    private const double FlopsPerShare = 2e6;

    // Cuts fall on multiples of every kernel's tile, so that results do not depend on the number of threads.
    private const int Grain = 24;

    [ThreadStatic]
    private static bool isSharing;

    [ThreadStatic]
    private static CancellationToken cancellation;

    public static bool IsWorthSharing(double flops) => flops >= 2 * FlopsPerShare && !isSharing;

    /// <summary>Runs work on ranges that cover 0..length. With <paramref name="tapering"/>, item i costs length - i.</summary>
    public static void Split(int length, double flops, Action<Range> work, bool tapering = false)
    {
        int shares = (int)Math.Min(Math.Min(Environment.ProcessorCount, length / Grain), flops / FlopsPerShare);
        if (shares < 2 || isSharing)
        {
            work(0..length);
            return;
        }

        ThrowIfCancelled();
        Parallel.For(0, shares, share =>
        {
            isSharing = true;
            try
            {
                work(Cut(share)..Cut(share + 1));
            }
            finally
            {
                isSharing = false;
            }
        });

        int Cut(int share)
        {
            double fraction = (double)share / shares;
            double position = length * (tapering ? 1 - Math.Sqrt(1 - fraction) : fraction);
            return share == shares ? length : Math.Min(length, Grain * (int)Math.Round(position / Grain));
        }
    }

    /// <summary>Makes this thread's kernels watch a token until the scope is disposed.</summary>
    public static Scope Watch(CancellationToken token)
    {
        token.ThrowIfCancellationRequested();
        var scope = new Scope(cancellation);
        if (token.CanBeCanceled)
        {
            cancellation = token;
        }

        return scope;
    }

    public static void ThrowIfCancelled() => cancellation.ThrowIfCancellationRequested();

    public readonly struct Scope(CancellationToken outer) : IDisposable
    {
        public void Dispose() => cancellation = outer;
    }
}
