namespace Phased.Dashboard;

/// <summary>How the retry or discard of one dead letter has ended. The list shows it once.</summary>
/// <param name="Run">The id of its run.</param>
/// <param name="Id">The id of the dead letter.</param>
/// <param name="Letter">Null if it was gone before the run began.</param>
/// <param name="Result">How it has ended.</param>
/// <param name="IsRepeat">Whether its form had been sent before.</param>
internal sealed record Receipt(Guid Run, Guid Id, LetterName? Letter, LetterResult Result, bool IsRepeat)
{
    public static LetterResult ResultOf(Run run, Outcome outcome) => outcome switch
    {
        _ when run.Changed == 0 => LetterResult.Unchanged,
        _ when !run.Plan.Operation.Delivers => LetterResult.Discarded,
        { Delivered: > 0 } => LetterResult.Delivered,
        { Dead: > 0 } => LetterResult.DeadAgain,
        { Retrying: > 0 } => LetterResult.Retrying,
        { Removed: > 0 } => LetterResult.Discarded,
        _ => LetterResult.Waiting,
    };
}

internal enum LetterResult
{
    Unchanged,
    Discarded,
    Delivered,
    DeadAgain,
    Retrying,
    Waiting,
}
