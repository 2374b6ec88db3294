using System.Buffers;
using System.Runtime.CompilerServices;

namespace Riccati.Sparse;

/// <summary>The multifrontal Cholesky factorization (Duff and Reid, 1983) on the dense kernels, independent subtrees in parallel.</summary>
internal sealed class SupernodalCholesky : IDisposable
{
    private readonly Supernodes plan;
    private readonly double[] storage;
    private readonly double[]?[] updates;

    private SupernodalCholesky(Supernodes plan) => (this.plan, storage, updates) = (plan, ArrayPool<double>.Shared.Rent(plan.Length), new double[plan.Nodes.Count][]);

    /// <summary>The factor of the matrix with these values on the analysed pattern, or null if it is not positive definite.</summary>
    public static SupernodalCholesky? Factor(Supernodes plan, double[] values)
    {
        var (factor, next, isDefinite) = (new SupernodalCholesky(plan), -1, true);
        Workers.ThrowIfCancelled();
        Team.Run(plan.Length < 100_000 ? 1 : Environment.ProcessorCount, _ =>
        {
            while (isDefinite && Interlocked.Increment(ref next) is var group && group < plan.Subtrees.Count)
            {
                if (!plan.Subtrees[group].TrueForAll(s => factor.Eliminate(s, values)))
                {
                    isDefinite = false;
                }
            }
        });
        if (isDefinite && plan.Top.TrueForAll(s => factor.Eliminate(s, values)))
        {
            return factor;
        }

        factor.Dispose();
        return null;
    }

    /// <summary>Solves for all columns of B together. They are laid along rows, so that one vector holds a node's entries of several.</summary>
    public Mat Solve(Mat B)
    {
        var X = Mat.Uninitialized(B.Rows, B.Columns);
        int shares = plan.Length < 100_000 ? 1 : Math.Clamp(B.Columns / 2, 1, Environment.ProcessorCount);
        Team.Run(shares, share =>
        {
            var columns = (B.Columns * share / shares)..(B.Columns * (share + 1) / shares);
            Substitute(B[.., columns], X[.., columns]);
        });
        return X;
    }

    public void Dispose() => ArrayPool<double>.Shared.Return(storage);

    private Mat Panel(Supernode node) => Mat.Within(storage, node.Offset, node.Height, node.Width);

    /// <summary>Assembles a node's front from the matrix and its children's updates, factors its columns, and leaves its own update.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private bool Eliminate(int s, double[] values)
    {
        var node = plan.Nodes[s];
        int width = node.Width, rest = node.Below.Length;
        Mat panel = Panel(node), update = new(rest, rest, updates[s] = ArrayPool<double>.Shared.Rent(rest * rest));
        storage.AsSpan(node.Offset, node.Height * width).Clear();
        updates[s].AsSpan(0, rest * rest).Clear();
        foreach (var (value, place) in node.Entries)
        {
            storage[node.Offset + place] = values[value];
        }

        foreach (int child in node.Children)
        {
            int[] places = plan.Nodes[child].InParent;
            for (int j = 0; j < places.Length; j++)
            {
                var source = updates[child].AsSpan(j * places.Length, places.Length);
                int skipped = places[j] < width ? 0 : width;
                var target = skipped == 0 ? panel.Column(places[j]) : update.Column(places[j] - width);
                for (int i = j; i < places.Length; i++)
                {
                    target[places[i] - skipped] += source[i];
                }
            }

            ArrayPool<double>.Shared.Return(updates[child]!);
        }

        if (!Cholesky.Overwrite(panel[..width, ..]))
        {
            return false;
        }

        var below = Triangular.Solve(panel[..width, ..], Triangle.Lower, panel[width.., ..].T).T;
        Product.Lower(update, -1, below, below.T, 1);
        return true;
    }

    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private void Substitute(Mat B, Mat result)
    {
        int count = B.Columns, n = B.Rows;
        double[] space = ArrayPool<double>.Shared.Rent(2 * count * n);
        Mat X = Mat.Within(space, 0, count, n), gathered = Mat.Within(space, count * n, count, n);
        gathered.Assign(B.T);
        Move(gathered, plan.Order, X, toPlaces: false);
        foreach (var node in plan.Nodes)
        {
            Mat own = X[.., node.First..(node.First + node.Width)], below = gathered[.., ..node.Below.Length], panel = Panel(node);
            Triangular.Solve(panel[..node.Width, ..], Triangle.Lower, own.T);
            Move(X, node.Below, below, toPlaces: false);
            Move(X, node.Below, Product.Add(below, -1, own, panel[node.Width.., ..].T), toPlaces: true);
        }

        for (int s = plan.Nodes.Count - 1; s >= 0; s--)
        {
            var node = plan.Nodes[s];
            Mat own = X[.., node.First..(node.First + node.Width)], below = gathered[.., ..node.Below.Length], panel = Panel(node);
            Move(X, node.Below, below, toPlaces: false);
            Triangular.Solve(panel[..node.Width, ..].T, Triangle.Upper, Product.Add(own, -1, below, panel[node.Width.., ..]).T);
        }

        Move(gathered, plan.Order, X, toPlaces: true);
        result.Assign(gathered.T);
        ArrayPool<double>.Shared.Return(space);
    }

    /// <summary>Copies between the listed columns of one matrix and all columns of another.</summary>
    [MethodImpl(MethodImplOptions.AggressiveOptimization)]
    private static void Move(Mat scattered, int[] places, Mat packed, bool toPlaces)
    {
        for (int k = 0; k < places.Length; k++)
        {
            Span<double> there = scattered.Column(places[k]), here = packed.Column(k);
            (toPlaces ? here : there).CopyTo(toPlaces ? there : here);
        }
    }
}
