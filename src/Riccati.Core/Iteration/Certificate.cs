namespace Riccati;

/// <summary>What was checked before an answer was called solved.</summary>
public sealed class Certificate
{
    private readonly Lazy<double>? margin;

    internal Certificate(double residual, IReadOnlyList<Check> checks, Lazy<double>? margin = null) =>
        (Residual, Checks, this.margin) = (residual, checks, margin);

    /// <summary>The Frobenius norm of the residual over the sum of the norms of the equation's terms.</summary>
    public double Residual { get; }

    /// <summary>The properties that make this root the wanted one. All of them hold.</summary>
    public IReadOnlyList<Check> Checks { get; }

    /// <summary>
    /// The distance of the least stable pole from the stability boundary, for equations that have a closed loop.
    /// If the solve did not need the poles, the first call computes them.
    /// </summary>
    public double? StabilityMargin => margin?.Value;

    /// <summary>The relative change of the solution per relative change of the data. See <see cref="SolveOptions.EstimateError"/>.</summary>
    public double? ConditionEstimate { get; internal set; }

    /// <summary>A bound on the relative error against the exact solution for these data. See <see cref="SolveOptions.EstimateError"/>.</summary>
    public double? ErrorBound { get; internal set; }

    /// <inheritdoc/>
    public override string ToString() => string.Join("; ", Checks.Select(check => check.ToString()).Prepend($"residual {Show.Size(Residual)}"));

    /// <summary>Its rows in a table for people. The margin may cost an eigenvalue computation.</summary>
    internal IEnumerable<(string Name, string Value)> Rows(bool withMargin)
    {
        (string Name, string? Value)[] rows =
        [
            ("residual", Show.Size(Residual)),
            .. Checks.Select(check => (check.Property, (string?)check.Evidence)),
            ("stability margin", withMargin && StabilityMargin is { } distance ? Show.Number(distance) : null),
            ("condition estimate", ConditionEstimate is { } condition ? Show.Size(condition) : null),
            ("error bound", ErrorBound is { } bound ? Show.Size(bound) : null),
        ];
        return rows.Where(row => row.Value is not null).Select(row => (row.Name, row.Value!));
    }
}

/// <summary>A property that was verified.</summary>
public sealed class Check
{
    // Formatting numbers would cost a small solve a noticeable part of its time.
    private readonly Func<string> evidence;

    internal Check(string property, Func<string> evidence) => (Property, this.evidence) = (property, evidence);

    /// <summary>Its name, such as "stabilizing".</summary>
    public string Property { get; }

    /// <summary>How it is known, in words.</summary>
    public string Evidence => evidence();

    /// <inheritdoc/>
    public override string ToString() => $"{Property}: {Evidence}";
}
