from lsoa_risk.cli import main

if __name__ == "__main__":
    main()
