using Riccati.Linear;

namespace Riccati.Algebraic;

/// <summary>XCX - AX - XD + B = 0 with B, C >= 0 and no positive entry off the diagonals of A and D.</summary>
internal sealed class NareEquation(Mat A, Mat B, Mat C, Mat D) : MatrixEquation
{
    public override bool IsSymmetric => false;

    /// <summary>The matrix whose leftmost invariant subspace is the span of [I; X].</summary>
    private Mat Linearization => Mat.Blocks(-D, C, -B, A);

    public override Evaluation Evaluate<T>(T X)
    {
        T XCX = X * (T)C * X, AX = (T)A * X, XD = X * (T)D;
        return new(X.Rounded, (XCX - AX - XD + (T)B).Rounded, XCX.Rounded.Norm() + AX.Rounded.Norm() + XD.Rounded.Norm() + B.Norm(), X.Rounded);
    }

    public override SylvesterOperator Derivative(Evaluation at) => SylvesterOperator.Sylvester((at.X * C) - A, (C * at.X) - D);

    public override IEnumerable<Perturbation> Perturbations(Evaluation at) =>
        [new(A.Norm(), null, at.X), new(B.Norm(), null, null), new(C.Norm(), at.X, at.X), new(D.Norm(), at.X, null)];

    public MatrixSolution Solve(NareMethod method, SolveContext context) => context.FirstCertified<NareMethod, MatrixSolution>(
        method == NareMethod.Auto ? [NareMethod.Doubling, NareMethod.Newton] : [method],
        Names.Of,
        route => Certify(route == NareMethod.Newton ? context.Drive(NewtonSteps(), NewtonKleinman.Rule) : BySubspace(route, context), context));

    private static double DiagonalSize(Mat M) => Enumerable.Range(0, M.Rows).Select(i => Math.Abs(M[i, i])).Append(Precision.Tiny).Max();

    /// <summary>The rightmost eigenvalue of the derivative. With these signs it is real, and negative if the derivative is minus an M-matrix.</summary>
    private (double Value, double Scale) Abscissa(SylvesterOperator derivative) =>
        (-Time.Continuous.Margin(derivative.Left.Eigenvalues()) - Time.Continuous.Margin(derivative.Right.Eigenvalues()), DiagonalSize(A) + DiagonalSize(D));

    private Mat BySubspace(NareMethod method, SolveContext context)
    {
        var balancing = Balancing.Of(Linearization);
        var (matrix, n) = (balancing.Apply(Linearization), D.Rows);

        // With the largest diagonal entry as the shift, doubling keeps every sign.
        double shift = DiagonalSize(matrix);
        var X = method switch
        {
            NareMethod.Sign => MatrixSign.Graph(matrix, n, context),
            NareMethod.Schur => SchurVectors.Graph(Schur.Of(matrix), n, Time.Continuous),
            _ => context.Drive(Doubling.FromCayley(matrix, n, shift, isHamiltonian: false).Steps(), Doubling.Rule),
        };
        return X.Scaled(balancing.Right[n..], balancing.Left[..n]);
    }

    /// <summary>From zero the iterates rise towards the minimal solution, and their derivatives stay stable if there is one (Guo and Laub, 2000).</summary>
    private IEnumerable<Iterate<Mat>> NewtonSteps()
    {
        for (var at = Evaluate(Mat.Zeros(B.Rows, B.Columns)); ;)
        {
            yield return new(at.X, at.Scaled);
            var derivative = Derivative(at);
            if (Abscissa(derivative) is var (abscissa, scale) && abscissa > 1e-6 * scale)
            {
                throw at.X.Norm() > 0
                    ? SolveException.NoSolution("there is no nonnegative solution: the rising Newton iterates passed the point where one could lie, so B or C is too large")
                    : new BreakdownException("the map from X to AX + XD is not an M-matrix");
            }

            at = Evaluate(at.X - derivative.Solve(at.Residual));
        }
    }

    private MatrixSolution Certify(Mat X, SolveContext context)
    {
        if (Evaluate(X).Scaled is var rough && !(rough <= 1e-2))
        {
            Refinement.RequireResidual(rough, context);
        }

        var refined = Refinement.Run(this, X, Derivative, context);
        var (abscissa, scale) = Abscissa(refined.Derivative);
        bool isCritical = abscissa > -1e-7 * scale && refined.At.X.Norm() > 0;
        if (isCritical)
        {
            Refinement.RequireResidual(refined.At.Scaled, context);
            context.Warnings.Add("the equation is critical or nearly so: X is a double root, and changes like the square root of a change in the data");
        }
        else
        {
            Refinement.RequireAccuracy(refined, context);
        }

        var nonnegative = refined.At.X.Copy();
        for (int j = 0; j < nonnegative.Columns; j++)
        {
            foreach (ref double entry in nonnegative.Column(j))
            {
                entry = Math.Max(entry, 0);
            }
        }

        double negativePart = (nonnegative - refined.At.X).Norm();
        if (negativePart > Input.RoundingLevel * nonnegative.Norm() || (isCritical && abscissa > 1e-7 * scale))
        {
            throw new BreakdownException("the root it found is not the minimal nonnegative one");
        }

        var at = negativePart == 0 ? refined.At : Evaluate<Wide>(nonnegative);
        var minimal = new Check("minimal nonnegative", () => $"X >= 0, and the least eigenvalues of A - XC and D - CX add up to {Show.Number(-abscissa)}");
        return new(context, ErrorAnalysis.Certify(this, at, context, minimal), at.X);
    }
}
