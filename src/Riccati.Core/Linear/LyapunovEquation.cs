namespace Riccati.Linear;

/// <summary>A X E' + E X A' + Q = 0, or A X A' - E X E' + Q = 0. Q need not be symmetric; if it is up to rounding, it is made so.</summary>
internal sealed class LyapunovEquation : MatrixEquation
{
    public LyapunovEquation(Time time, Mat A, Mat? E, Mat Q)
    {
        (Time, this.A, this.E, IsSymmetric) = (time, A, E, Input.IsSymmetric(Q));
        this.Q = Project(Q);
    }

    public Time Time { get; }

    public Mat A { get; }

    public Mat? E { get; }

    public Mat Q { get; }

    public override bool IsSymmetric { get; }

    public override Evaluation Evaluate<T>(T X)
    {
        using var scratch = Scratch.Open();
        T first, second;
        if (Time == Time.Continuous)
        {
            first = Times((T)A * X, E?.T);
            second = IsSymmetric ? first.T : Times((T)A * X.T, E?.T).T;
        }
        else
        {
            first = (T)A * X * (T)A.T;
            second = E is { } mass ? (T)mass * X * (T)mass.T : X;
        }

        var residual = (Time == Time.Continuous ? first + second : first - second) + (T)Q;
        return new(scratch.Keep(X.Rounded), scratch.Keep(Project(residual.Rounded)), first.Rounded.Norm() + second.Rounded.Norm() + Q.Norm());
    }

    public override SylvesterOperator Derivative(Evaluation at) => SylvesterOperator.Lyapunov(Time, A, E);

    public override IEnumerable<Perturbation> Perturbations(Evaluation at)
    {
        Mat XA = at.X * A.T, XE = Times(at.X, E?.T);
        yield return new(Q.Norm(), null, null);
        yield return new(2 * A.Norm(), null, Time == Time.Continuous ? XE : XA);
        yield return new(2 * (E?.Norm() ?? 0), null, Time == Time.Continuous ? XA : XE);
    }
}
