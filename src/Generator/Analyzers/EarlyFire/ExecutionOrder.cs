using Microsoft.CodeAnalysis;
using Microsoft.CodeAnalysis.Operations;

namespace Phased.Generator;

/// <summary>
/// Tells in what order two operations of one function run. It reads the nesting of the statements rather than a control
/// flow graph, since a graph has paths through two branches whose conditions exclude each other.
/// </summary>
internal static class ExecutionOrder
{
    /// <summary>Whether the first operation is written before the second, and some run may pass through both.</summary>
    public static bool MayPrecede(IOperation first, IOperation second)
    {
        if (first == second || first.Syntax.Span.End > second.Syntax.Span.End || first.Contains(second))
        {
            return false;
        }

        var common = CommonAncestor(first, second);
        var areAlternatives = IsBranch(ChildOf(common, first)) && IsBranch(ChildOf(common, second))
            && common is IConditionalOperation or ISwitchOperation or ISwitchExpressionOperation;
        return !areAlternatives && !Between(first, common).Any(block => Leaves(block, common));
    }

    /// <summary>
    /// Whether a run that passes the first operation can go on to the second. That is taken as sure if only one of the two
    /// depends on a condition.
    /// </summary>
    public static bool LeadsTo(IOperation first, IOperation second)
    {
        var sequence = CommonAncestor(first, second);
        if (sequence is not (IBlockOperation or ISwitchCaseOperation) || !MayPrecede(first, second))
        {
            return false;
        }

        var around = Between(first, sequence).ToList();
        if (around.Select(LastStatement).Any(last => last is IReturnOperation or IThrowOperation || SkipsRestOf(sequence, last)))
        {
            return false;
        }

        var mayBeSkipped = Between(second, sequence).Any(IsBranch) || sequence.Descendants().Any(jump =>
            (jump is IReturnOperation or IThrowOperation || SkipsRestOf(sequence, jump))
            && jump.Syntax.SpanStart >= first.Syntax.Span.End
            && jump.Syntax.Span.End <= second.Syntax.SpanStart);
        return !(around.Any(IsBranch) && mayBeSkipped);
    }

    /// <summary>The operations that an earlier turn of a loop may run without running this one.</summary>
    public static IEnumerable<IOperation> EarlierTurns(IOperation operation)
    {
        var function = operation.Function();
        var around = Between(operation, function).ToList();
        if (around.LastOrDefault(ancestor => ancestor is ILoopOperation) is not { } loop
            || Between(operation, loop).FirstOrDefault(IsBranch) is not { } branch)
        {
            return [];
        }

        return function.OwnOperations().Where(other => loop.Contains(other) && !branch.Contains(other));
    }

    private static bool IsBranch(IOperation operation) => operation.Parent switch
    {
        IConditionalOperation conditional => operation != conditional.Condition,
        _ => operation is ISwitchCaseOperation or ISwitchExpressionArmOperation or ICatchClauseOperation,
    };

    /// <summary>
    /// Whether a block ends by leaving the function, with no <c>catch</c> or <c>finally</c> that could lead on.
    /// </summary>
    private static bool Leaves(IOperation block, IOperation common) =>
        LastStatement(block) is IReturnOperation { Kind: OperationKind.Return } or IThrowOperation
        && !block.Ancestors().TakeWhile(ancestor => ancestor != common.Parent).Any(ancestor => ancestor is ITryOperation);

    /// <summary>
    /// Whether an operation is a <c>goto</c>, or a <c>break</c> or <c>continue</c> of a statement around the sequence.
    /// </summary>
    private static bool SkipsRestOf(IOperation sequence, IOperation? operation) =>
        operation is IBranchOperation jump
        && (jump.BranchKind == BranchKind.GoTo || jump.GetCorrespondingOperation()?.Contains(sequence) != false);

    private static IOperation? LastStatement(IOperation operation) => operation switch
    {
        IBlockOperation block => block.Operations.LastOrDefault(statement => statement is not ILocalFunctionOperation),
        ISwitchCaseOperation section => section.Body.LastOrDefault(),
        IReturnOperation or IThrowOperation => operation,
        _ => null,
    };

    private static IOperation CommonAncestor(IOperation first, IOperation second) =>
        first.Ancestors().First(ancestor => ancestor.Contains(second));

    private static IOperation ChildOf(IOperation ancestor, IOperation operation) =>
        Between(operation, ancestor).LastOrDefault() ?? ancestor;

    /// <summary>An operation and those around it, up to but without an ancestor.</summary>
    private static IEnumerable<IOperation> Between(IOperation operation, IOperation ancestor) =>
        operation.Ancestors().Prepend(operation).TakeWhile(outer => outer != ancestor);
}
