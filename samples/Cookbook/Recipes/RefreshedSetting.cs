// A producer reads a setting from the database once. When a change of it has been committed, a background observer
// discards the product, and the next use reads it again. A change that is rolled back discards nothing.
namespace Cookbook.RefreshedSetting;

public sealed record Currency(string Code);

public sealed record SettingChanged(string Key);

public static class Settings
{
    [Producer, ApplicationScoped]
    public static Currency Load(IDbContextFactory<ShopDb> factory, Journal journal)
    {
        using var db = factory.CreateDbContext();
        journal.Write("setting read");
        return new(db.Settings.Find("currency")?.Value ?? "EUR");
    }

    public static void Refresh([ObservesAsync(During = TransactionPhase.AfterSuccess)] SettingChanged e, IInstance<Currency> currency)
    {
        if (e.Key == "currency")
        {
            currency.Destroy(currency.Get());
        }
    }
}

// A long-lived bean looks the setting up for each use, or it would keep the old one.
[ApplicationScoped]
public sealed class PriceTags(IInstance<Currency> currency)
{
    public string For(int amount) => $"{amount} {currency.Get().Code}";
}

[Dependent]
public class Administration(ShopDb db, IEvent<SettingChanged> changed)
{
    [Transactional(Context = typeof(ShopDb))]
    public virtual async Task SetCurrencyAsync(string code)
    {
        await db.Settings.Where(setting => setting.Key == "currency").ExecuteDeleteAsync();
        db.Settings.Add(new Setting { Key = "currency", Value = code });
        await changed.FireAsync(new SettingChanged("currency"));
        ArgumentOutOfRangeException.ThrowIfNotEqual(code.Length, 3);
    }
}

public sealed class Demo : Recipe
{
    protected override async Task ShowAsync()
    {
        await ShowPriceAsync();
        try
        {
            await UseAsync<Administration>(administration => administration.SetCurrencyAsync("doubloons"));
        }
        catch (ArgumentOutOfRangeException)
        {
            Journal.Write("change rolled back");
        }

        await ShowPriceAsync();
        await UseAsync<Administration>(administration => administration.SetCurrencyAsync("CHF"));
        Journal.Write("change committed");
        await ShowPriceAsync();
    }

    private async Task ShowPriceAsync()
    {
        // Only a demonstration or a test needs to wait for background observers.
        await Services.GetRequiredService<EventRecorder>().WaitUntilIdleAsync();
        Journal.Write(Services.GetRequiredService<PriceTags>().For(5));
    }
}
