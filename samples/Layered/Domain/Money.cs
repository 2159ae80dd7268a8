namespace Layered.Domain;

public sealed record Money
{
    private Money(decimal amount, string currency) => (Amount, Currency) = (amount, currency);

    public decimal Amount { get; private set; }

    public string Currency { get; private set; }

    public static Money Euros(decimal amount)
    {
        ArgumentOutOfRangeException.ThrowIfNegative(amount);
        return new(amount, "EUR");
    }
}
