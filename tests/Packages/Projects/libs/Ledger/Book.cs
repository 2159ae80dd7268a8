using Domain;
using Phased;

namespace Ledger;

internal sealed class Book(List<string> heard)
{
    public void On([Observes(During = TransactionPhase.BeforeCompletion)] OrderPlaced e) => heard.Add($"ledger {e.Number}");
}
