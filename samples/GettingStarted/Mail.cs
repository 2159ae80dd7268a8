using Phased;

namespace Shop;

public static class Mail
{
    public static void Confirm([Observes(During = TransactionPhase.AfterSuccess)] OrderPlaced e) =>
        Console.WriteLine($"Mail: thank you for ordering {e.Item}.");
}
