namespace Cookbook;

/// <summary>Runs one recipe in a web application of its own, on loopback, with two empty SQLite databases.</summary>
public abstract class Recipe
{
    public static IEnumerable<Recipe> All => typeof(Recipe).Assembly.GetExportedTypes()
        .Where(type => type.BaseType == typeof(Recipe))
        .Select(type => (Recipe)Activator.CreateInstance(type)!)
        .OrderBy(recipe => recipe.Name, StringComparer.Ordinal);

    public string Name => GetType().Namespace!.Split('.')[^1];

    protected Journal Journal { get; } = new();

    /// <summary>The root provider, where no request is active.</summary>
    protected IServiceProvider Services { get; private set; } = null!;

    /// <summary>A client that keeps its cookies, and so its session.</summary>
    protected HttpClient Browser { get; private set; } = null!;

    /// <summary>Returns what the recipe wrote to its journal.</summary>
    public async Task<string[]> RunAsync()
    {
        var folder = Directory.CreateTempSubdirectory("phased-cookbook-");
        try
        {
            await using var app = Build(folder.FullName);
            Map(app);
            await app.StartAsync();
            using var browser = new HttpClient(new SocketsHttpHandler { UseProxy = false }) { BaseAddress = new Uri(app.Urls.Single()) };
            (Services, Browser) = (app.Services, browser);
            await UseAsync<ShopDb>(db => db.Database.EnsureCreatedAsync());
            await UseAsync<OfficeDb>(db => db.Database.EnsureCreatedAsync());

            await ShowAsync();
            await app.StopAsync();
            return Journal.Lines;
        }
        finally
        {
            folder.Delete(recursive: true);
        }
    }

    protected virtual void Map(WebApplication app)
    {
    }

    protected abstract Task ShowAsync();

    /// <summary>Uses a bean or service in a request scope that ends with the call.</summary>
    protected async Task UseAsync<T>(Func<T, Task> use)
        where T : notnull
    {
        await using var scope = Services.CreateAsyncScope();
        await use(scope.ServiceProvider.GetRequiredService<T>());
    }

    protected Task UseAsync<T>(Action<T> use)
        where T : notnull => UseAsync<T>(bean =>
        {
            use(bean);
            return Task.CompletedTask;
        });

    /// <summary>Sends a request, and writes the answer to the journal.</summary>
    protected async Task GetAsync(string path)
    {
        using var response = await Browser.GetAsync(path);
        Journal.Write($"GET {path}: {(response.IsSuccessStatusCode ? await response.Content.ReadAsStringAsync() : response.StatusCode)}");
    }

    private WebApplication Build(string folder)
    {
        var builder = WebApplication.CreateEmptyBuilder(new());
        builder.WebHost.UseKestrelCore().UseUrls("http://127.0.0.1:0");
        builder.Host.UseDefaultServiceProvider(options => options.ValidateScopes = options.ValidateOnBuild = true);
        builder.Logging.AddConsole().SetMinimumLevel(LogLevel.Error);
        builder.Services.AddRouting().AddHttpContextAccessor().AddSingleton(Journal);
        builder.Services.AddDbContextFactory<ShopDb>(db => db.UseSqlite($"Data Source={Path.Combine(folder, "shop.db")};Pooling=false"));
        builder.Services.AddDbContextFactory<OfficeDb>(db => db.UseSqlite($"Data Source={Path.Combine(folder, "office.db")};Pooling=false"));
        builder.Services.AddBeans().AddPersistence<ShopDb>().AddPersistence<OfficeDb>().AddRecorder();
        return builder.Build();
    }
}
