namespace Phased;

/// <summary>EF's in-memory provider stores each save at once. This takes a transaction's saves back if that does not commit.</summary>
internal sealed class UndoLog(PhasedLog log) : ITransactionParticipant
{
    private readonly Stack<Action> _steps = new();

    public static UndoLog Of(EventTransaction transaction, PhasedLog log) =>
        transaction.GetOrEnlist(static (_, log) => new UndoLog(log), log);

    public void Add(Action undo)
    {
        lock (_steps)
        {
            _steps.Push(undo);
        }
    }

    public int Mark() => _steps.Count;

    public void RollBackTo(int mark)
    {
        lock (_steps)
        {
            while (_steps.Count > mark)
            {
                TryUndo(_steps.Pop());
            }
        }
    }

    public void OnCompleted(TransactionOutcome outcome)
    {
        if (outcome != TransactionOutcome.Committed)
        {
            RollBackTo(0);
        }
    }

    private void TryUndo(Action undo)
    {
        try
        {
            undo();
        }
        catch (Exception exception)
        {
            log.NotUndone(exception);
        }
    }
}
