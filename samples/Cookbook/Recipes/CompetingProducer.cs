// A class that is a bean competes with its own producer (PHD102). An [Alternative] without a priority is disabled, which
// leaves the producer; so does [Vetoed].
namespace Cookbook.CompetingProducer;

[Dependent, Alternative]
public sealed class Printer(string tray = "default tray")
{
    public string Tray => tray;
}

public sealed class ConfigValueAttribute(string setting) : QualifierAttribute
{
    [NonBinding]
    public string Setting { get; } = setting;
}

public static class Office
{
    [Producer]
    public static Printer Printer() => new("letter tray");

    // One producer serves every key. It reads its InjectionPoint, so it must stay dependent (PHD113).
    [Producer, ConfigValue("")]
    public static string Read(InjectionPoint point, ShopDb db) =>
        db.Settings.AsNoTracking().Single(setting => setting.Key == point.GetAttribute<ConfigValueAttribute>()!.Setting).Value;
}

[Dependent]
public sealed class Letterhead([ConfigValue("motto")] string injected, [ConfigValue("motto")] IInstance<string> current)
{
    public string Describe() => $"injected: {injected}, looked up: {current.Get()}";
}

public interface IDocument
{
    string Title { get; }
}

public sealed class KindAttribute(string name) : QualifierAttribute
{
    public string Name { get; } = name;
}

[Dependent, Kind("invoice")]
public sealed record Invoice(string Title = "Invoice") : IDocument;

[Dependent, Kind("receipt")]
public sealed record Receipt(string Title = "Receipt") : IDocument;

[ApplicationScoped]
public sealed class Documents([Kind("invoice")] IDocument invoice, [Kind("receipt")] IDocument receipt, Printer printer)
{
    private readonly Dictionary<string, IDocument> _byKind = [];

    // All dependencies have been injected by now.
    [PostConstruct]
    public void Index() => (_byKind["invoice"], _byKind["receipt"]) = (invoice, receipt);

    public string Print(string kind) => $"{_byKind[kind].Title} from the {printer.Tray}";
}

public sealed class Demo : Recipe
{
    protected override async Task ShowAsync()
    {
        await UseAsync<Documents>(documents => Journal.Write(documents.Print("receipt")));
        await UseAsync<ShopDb>(db =>
        {
            db.Settings.Add(new Setting { Key = "motto", Value = "old" });
            db.SaveChanges();
        });
        await UseAsync<Letterhead>(async letterhead =>
        {
            await UseAsync<ShopDb>(db => db.Settings.ExecuteUpdateAsync(set => set.SetProperty(setting => setting.Value, "new")));
            Journal.Write(letterhead.Describe());
        });
    }
}
